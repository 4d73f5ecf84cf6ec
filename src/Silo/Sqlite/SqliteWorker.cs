using System.Collections.Concurrent;
using Topics.Grains.Log;
using Topics.Silo.Stores;

namespace Topics.Silo.Sqlite;

/// <summary>
/// The one thread that touches the database, so that waiting for the disk never holds a pool thread. Any thread may
/// give it work. All commits that are waiting are written as one group.
/// </summary>
internal sealed class SqliteWorker : IDisposable
{
    private const int MaxWaiting = 100_000;
    private const int MaxGroup = 1000;

    private static readonly TimeSpan LongestStop = TimeSpan.FromSeconds(5);

    // Each is a WaitingCommit, or an Action that never throws.
    private readonly BlockingCollection<object> _jobs = new(MaxWaiting);
    private readonly SqliteFile _file;
    private readonly SqliteCommitter _committer;
    private readonly StoreHealth _health;
    private readonly Thread _thread;

    public SqliteWorker(SqliteFile file, SqliteCommitter committer, StoreHealth health)
    {
        _file = file;
        _committer = committer;
        _health = health;
        _thread = new Thread(Work) { IsBackground = true, Name = "SQLite" };
        _thread.Start();
    }

    /// <summary>Runs the work between two groups, outside any transaction.</summary>
    public Task<T> RunAsync<T>(Func<SqliteFile, T> work)
    {
        var result = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        void Run()
        {
            try
            {
                result.SetResult(work(_file));
            }
            catch (Exception error)
            {
                result.SetException(SqliteErrors.Explain(error, _health));
            }
        }

        return Enqueue((Action)Run, result);
    }

    public Task<CommitResult> CommitAsync(Commit commit)
    {
        var waiting = new WaitingCommit(commit);
        return Enqueue(waiting, waiting);
    }

    public void Dispose()
    {
        // A second call must not vouch for the file, which others may have changed by then.
        if (_jobs.IsAddingCompleted)
        {
            return;
        }

        _jobs.CompleteAdding();
        if (!_thread.Join(LongestStop))
        {
            return;
        }

        // A write that the disk has refused may have left anything behind.
        if (_health.IsDamaged || _health.Has(StoreTrouble.ReadOnly))
        {
            _file.Dispose();
        }
        else
        {
            _file.CloseAsSound();
        }
    }

    private Task<T> Enqueue<T>(object job, TaskCompletionSource<T> result)
    {
        if (_jobs.IsAddingCompleted || !_jobs.TryAdd(job))
        {
            result.SetException(new StoreException("The embedded store cannot take more work. Try again shortly."));
        }

        return result.Task;
    }

    private void Work()
    {
        List<WaitingCommit> group = [];
        var taken = 0;
        foreach (var job in _jobs.GetConsumingEnumerable())
        {
            if (job is WaitingCommit commit)
            {
                group.Add(commit);
            }
            else
            {
                ((Action)job)();
            }

            taken++;
            if (taken == MaxGroup || _jobs.Count == 0)
            {
                _committer.Write(group);
                group.Clear();
                taken = 0;
            }
        }
    }
}
