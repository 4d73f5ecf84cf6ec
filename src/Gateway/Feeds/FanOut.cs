namespace Topics.Gateway.Feeds;

/// <summary>Wakes a feed's readers. One loop writes to many sockets, so a delivery costs a system call and no task switch.</summary>
internal sealed class FanOut(Feed feed, TimeProvider time)
{
    // Between slices other work gets a turn. Events published meanwhile then share a write with those before them.
    private const int Slice = 8;
    private const int CursorsForALane = 256;

    private static readonly TimeSpan ShortestRest = TimeSpan.FromMilliseconds(1),
        LongestRest = TimeSpan.FromMilliseconds(10);

    private int _requests,
        _nextSlice;

    /// <summary>Every reader will be woken after this call, on another thread.</summary>
    public void Request()
    {
        if (Interlocked.Increment(ref _requests) == 1)
        {
            _ = RunAsync();
        }
    }

    private async Task RunAsync()
    {
        await Task.Yield();
        while (true)
        {
            var (seen, started, cursors) = (Volatile.Read(ref _requests), time.GetTimestamp(), feed.Cursors);
            var lanes = Math.Min(Environment.ProcessorCount, cursors.Length / CursorsForALane);
            _nextSlice = 0;
            await (
                lanes <= 1
                    ? WakeSlicesAsync(cursors)
                    : Task.WhenAll(Enumerable.Range(0, lanes).Select(_ => WakeSlicesAsync(cursors)))
            );
            feed.DropPassedFrames();
            if (Interlocked.Add(ref _requests, -seen) == 0)
            {
                return;
            }

            // Events come faster than a round can write them. Rounds back to back would starve the publishers and
            // carry a few events each; after a rest the same system calls carry several times as many.
            var rest = time.GetElapsedTime(started) / 2;
            if (cursors.Length >= CursorsForALane && rest >= ShortestRest)
            {
                await Task.Delay(rest < LongestRest ? rest : LongestRest, time);
            }
        }
    }

    private async Task WakeSlicesAsync(Cursor[] cursors)
    {
        for (int end; (end = Interlocked.Add(ref _nextSlice, Slice)) - Slice < cursors.Length; )
        {
            for (var index = end - Slice; index < Math.Min(end, cursors.Length); index++)
            {
                cursors[index].Reader.Wake();
            }

            if (end < cursors.Length)
            {
                await Task.Yield();
            }
        }
    }
}
