using System.Collections.Concurrent;
using Topics.Gateway.Cluster;
using Topics.Gateway.Refusals;
using Topics.Gateway.Telemetry;
using Topics.Grains.Revocations;
using Topics.Grains.Tables;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;
using Topics.Hosting.Tokens;

namespace Topics.Gateway.Users;

/// <summary>
/// A gateway's copy of all revocations, so that checking one takes no round trip. One loop keeps it current, and any
/// thread may read it.
/// </summary>
internal sealed class RevocationList : BackgroundService
{
    private const int PageSize = 5000;
    private const long Never = long.MinValue;

    private static readonly TimeSpan Rest = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan BetweenLooks = TimeSpan.FromMilliseconds(250);

    private readonly ClusterWatch _watch;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly bool _isOpenHub;
    private volatile ConcurrentDictionary<string, Revocation> _revocations = new();
    private volatile TaskCompletionSource _nextAnswer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private ChangeCursor _cursor;

    // When the last call that was answered was made. The answer itself may have lain in the socket of a paused process.
    private long _askedAt = Never;

    public RevocationList(
        ClusterWatch watch,
        HubSettings settings,
        GatewayTelemetry telemetry,
        TimeProvider time,
        ILogger<RevocationList> logger
    )
    {
        _watch = watch;
        _time = time;
        _logger = logger;
        _isOpenHub = settings.Access.IsOpen;
        telemetry.Meter.CreateObservableGauge(
            "topics.revocations",
            () => _revocations.Count,
            description: "Users whose earlier tokens are revoked."
        );
    }

    /// <summary>Raised when a user may have been revoked, on the thread of the loop.</summary>
    public event Action? Changed;

    /// <summary>Whether the gateway may start to serve users.</summary>
    public bool IsReady => _askedAt != Never || CannotChange;

    // Nobody can be revoked while an old silo is in the cluster, so whatever is known then will do.
    private bool CannotChange => _isOpenHub || _watch.HasOldSilo;

    // A held call is answered within 2 s even if nothing changes, so the last was usually made at most 4 s ago.
    private bool IsRecent => _askedAt != Never && _time.GetElapsedTime(_askedAt) <= ClusterWatch.Patience;

    private bool IsCurrent => IsRecent || CannotChange;

    public bool IsRevoked(Identity? identity)
    {
        if (identity is null || !_revocations.TryGetValue(identity.User, out var revocation))
        {
            return false;
        }

        var isLater = identity.IssuedAt >= revocation.Before;
        return !isLater && _time.GetUtcNow().ToUnixTimeSeconds() < revocation.Until;
    }

    public void RefuseIfRevoked(Identity? identity)
    {
        if (IsRevoked(identity))
        {
            throw GatewayRefusal.Revoked();
        }
    }

    /// <summary>Also waits for the list to be current, since this gateway may have been cut off from it.</summary>
    public async ValueTask CheckAsync(Identity? identity, TimeSpan patience)
    {
        if (identity is null)
        {
            return;
        }

        var isCurrent = IsCurrent || await WaitUntilCurrentAsync(patience);
        RefuseIfRevoked(identity);
        if (!isCurrent)
        {
            throw Refusal.Unavailable(
                _watch.Fault
                    ?? "The token cannot be checked, because the list of revocations cannot be read. Try again shortly."
            );
        }
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        if (!_isOpenHub)
        {
            await _watch.Ready.WaitAsync(stoppingToken);
            await Following.RepeatAsync(FollowAsync, Rest, _time, _logger, stoppingToken);
        }
    }

    // Gives null if a page does not go with that log, since the log's changes might never correct such a page.
    private static async Task<ConcurrentDictionary<string, Revocation>?> TryLoadAsync(IRevocationsGrain grain, long log)
    {
        ConcurrentDictionary<string, Revocation> revocations = new();
        var after = "";
        while (true)
        {
            var page = await grain.ListAsync(prefix: "", after, PageSize);
            if (page.Log != log)
            {
                return null;
            }

            foreach (var revocation in page.Revocations)
            {
                revocations[revocation.User] = revocation;
            }

            if (page.Revocations.Length < PageSize)
            {
                return revocations;
            }

            after = page.Revocations[^1].User;
        }
    }

    private async Task<bool> WaitUntilCurrentAsync(TimeSpan patience)
    {
        using var timeout = new CancellationTokenSource(patience, _time);
        var answer = _nextAnswer.Task;
        while (!IsCurrent && !_watch.IsLost && !timeout.IsCancellationRequested)
        {
            // Other things than an answer can end the wait too, so it looks again now and then.
            await answer.WaitAsync(BetweenLooks, _time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            answer = _nextAnswer.Task;
        }

        return IsCurrent;
    }

    private async Task FollowAsync()
    {
        var askedAt = _time.GetTimestamp();
        var grain = _watch.Grains.GetGrain<IRevocationsGrain>(0);
        var changes = await grain.FollowAsync(_cursor);
        if (changes.Items is not null)
        {
            Array.ForEach(changes.Items, Apply);
        }
        else if (await TryLoadAsync(grain, changes.Next.Log) is { } loaded)
        {
            _revocations = loaded;
        }
        else
        {
            // The cursor stays where it is, so the next call loads again.
            return;
        }

        _cursor = changes.Next;
        Volatile.Write(ref _askedAt, askedAt);
        var answered = _nextAnswer;
        _nextAnswer = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        answered.SetResult();
        if (changes.Items is not [])
        {
            Changed?.Invoke();
        }
    }

    private void Apply(Revocation revocation)
    {
        if (revocation.Until > _time.GetUtcNow().ToUnixTimeSeconds())
        {
            _revocations[revocation.User] = revocation;
        }
        else
        {
            _revocations.TryRemove(revocation.User, out _);
        }
    }
}
