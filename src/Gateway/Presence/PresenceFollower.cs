using Topics.Gateway.Feeds;
using Topics.Grains.Presence;
using Topics.Grains.Tables;

namespace Topics.Gateway.Presence;

/// <summary>
/// Follows one partition's changes, and keeps a <see cref="MemberList"/> for each of its topics that is watched here.
/// </summary>
/// <remarks>
/// Any thread may watch and stop watching. One loop calls <see cref="FollowAsync"/>, and another
/// <see cref="LoadAsync"/>, so that a new list need not wait for a held call. The lock guards all fields.
/// </remarks>
internal sealed class PresenceFollower(PresenceReporter reporter)
{
    private const int PageSize = 2000;
    private const int LoadsAtOnce = 16;
    private const int WakesInATurn = 16;

    private readonly Lock _lock = new();
    private readonly Dictionary<string, Entry> _watched = [];
    private readonly HashSet<Entry> _toLoad = [];

    // Read from another activation than the one that is followed, whose changes may never correct them.
    private readonly HashSet<Entry> _inDoubt = [];
    private TaskCompletionSource _hasLoads = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ChangeCursor _cursor;

    /// <summary>The watcher may be read once the task has completed. It must be passed to <see cref="Stop"/>.</summary>
    public (Watcher Watcher, Task Loaded) Watch(string topic, IReader reader)
    {
        lock (_lock)
        {
            if (!_watched.TryGetValue(topic, out var entry))
            {
                entry = new Entry(new MemberList(topic));
                _watched[topic] = entry;
                LoadSoon(entry);
            }

            var watcher = new Watcher(entry.List, reader);
            entry.List.Add(watcher);
            return (watcher, entry.Loaded.Task);
        }
    }

    public void Stop(Watcher watcher)
    {
        lock (_lock)
        {
            var isStillWatched = watcher.List.Remove(watcher);
            if (!isStillWatched && _watched.Remove(watcher.List.Topic, out var entry))
            {
                _toLoad.Remove(entry);
                _inDoubt.Remove(entry);
            }
        }
    }

    /// <summary>
    /// Waits for changes and passes them on. The call also shows the partition that this gateway is alive.
    /// </summary>
    public async Task FollowAsync(IPresenceGrain partition)
    {
        var self = reporter.Self;
        var news = await partition.FollowAsync(self, _cursor);
        if (!news.IsKnown)
        {
            reporter.StartAfresh(self);
        }

        MoveTo(news.Changes.Next);
        if (news.Changes.Items is not { } changes)
        {
            LoadAllAgain();
            return;
        }

        foreach (var ofTopic in changes.GroupBy(change => change.Topic))
        {
            if (Find(ofTopic.Key) is { } list)
            {
                list.Apply(ofTopic);
                await WakeAsync(list);
            }
        }
    }

    /// <summary>Waits until some lists need loading, and loads them.</summary>
    public async Task LoadAsync(Func<IPresenceGrain> partition)
    {
        await Volatile.Read(ref _hasLoads).Task;
        await Task.WhenAll(TakeLoads().Select(entry => LoadListAsync(partition, entry)));
    }

    // A stream writes on the thread that wakes it, so other work gets a turn in between.
    private static async Task WakeAsync(MemberList list)
    {
        foreach (var watchers in list.Watchers.Chunk(WakesInATurn))
        {
            Array.ForEach(watchers, watcher => watcher.Reader.Wake());
            await Task.Yield();
        }

        list.DropPassedChanges();
    }

    private async Task<List<Member>> ReadAllAsync(IPresenceGrain partition, Entry entry)
    {
        List<Member> members = [];
        var after = "";
        while (true)
        {
            var page = await partition.ListAsync(entry.List.Topic, after, PageSize);
            DoubtUnlessFollowed(entry, page.Log);
            members.AddRange(page.Members);
            if (page.Members.Length < PageSize)
            {
                return members;
            }

            after = page.Members[^1].User;
        }
    }

    private void DoubtUnlessFollowed(Entry entry, long log)
    {
        lock (_lock)
        {
            if (log != _cursor.Log && _watched.GetValueOrDefault(entry.List.Topic) == entry)
            {
                _inDoubt.Add(entry);
            }
        }
    }

    // Lists in doubt are read again only now, so that two activations cannot keep the loads spinning.
    private void MoveTo(ChangeCursor cursor)
    {
        lock (_lock)
        {
            _cursor = cursor;
            foreach (var entry in _inDoubt)
            {
                LoadSoon(entry);
            }

            _inDoubt.Clear();
        }
    }

    private async Task LoadListAsync(Func<IPresenceGrain> partition, Entry entry)
    {
        try
        {
            entry.List.BeginLoad();
            entry.List.EndLoad(await ReadAllAsync(partition(), entry));
        }
        catch
        {
            lock (_lock)
            {
                if (_watched.GetValueOrDefault(entry.List.Topic) == entry)
                {
                    LoadSoon(entry);
                }
            }

            throw;
        }

        entry.Loaded.TrySetResult();
        await WakeAsync(entry.List);
    }

    private MemberList? Find(string topic)
    {
        lock (_lock)
        {
            return _watched.GetValueOrDefault(topic)?.List;
        }
    }

    private void LoadAllAgain()
    {
        lock (_lock)
        {
            foreach (var entry in _watched.Values)
            {
                LoadSoon(entry);
            }
        }
    }

    private void LoadSoon(Entry entry)
    {
        _toLoad.Add(entry);
        _hasLoads.TrySetResult();
    }

    private Entry[] TakeLoads()
    {
        lock (_lock)
        {
            Entry[] entries = [.. _toLoad.Take(LoadsAtOnce)];
            _toLoad.ExceptWith(entries);
            if (_toLoad.Count == 0)
            {
                _hasLoads = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            }

            return entries;
        }
    }

    private sealed class Entry(MemberList list)
    {
        public MemberList List => list;

        public TaskCompletionSource Loaded { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
