namespace Topics.Gateway.Feeds;

/// <summary>
/// Wakes a feed's readers. One loop writes to many sockets, so a delivery costs a system call and no task switch.
/// </summary>
internal sealed class FanOut(Feed feed, TimeProvider time)
{
    // Between slices other work gets a turn. Events published meanwhile then share a write with those before them.
    // Kestrel sends in that turn, so short slices cost HTTP/2 more: 8 took about 3% more CPU than 64. Long ones keep
    // that other work waiting, so this lies between the two.
    private const int Slice = 32;

    // A crowd is woken in several lanes at once, up to one for each processor.
    private const int CursorsForALane = 256;

    private static readonly TimeSpan ShortestRest = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan LongestRest = TimeSpan.FromMilliseconds(10);

    private WakeFlag _flag;

    // How many cursors the lanes of this round have taken between them.
    private int _taken;

    /// <summary>Any thread may call this. Each reader that has news will be woken, on another thread.</summary>
    public void Request()
    {
        if (_flag.Wake())
        {
            // Not by yielding, which would come back to the scheduler of a grain that pushes from this process.
            ThreadPool.UnsafeQueueUserWorkItem(fanOut => _ = fanOut.RunAsync(), this, preferLocal: false);
        }
    }

    private async Task RunAsync()
    {
        while (true)
        {
            _flag.BeginRound();
            var started = time.GetTimestamp();
            var cursors = feed.Cursors;
            await WakeAllAsync(cursors);
            feed.DropPassedFrames();
            if (_flag.TrySleep())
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

    private Task WakeAllAsync(Cursor[] cursors)
    {
        _taken = 0;
        var lanes = Math.Min(Environment.ProcessorCount, cursors.Length / CursorsForALane);
        if (lanes <= 1)
        {
            return RunLaneAsync(cursors);
        }

        return Task.WhenAll(Enumerable.Range(0, lanes).Select(_ => RunLaneAsync(cursors)));
    }

    private async Task RunLaneAsync(Cursor[] cursors)
    {
        while (true)
        {
            var end = Interlocked.Add(ref _taken, Slice);
            var hasWoken = false;
            for (var index = end - Slice; index < Math.Min(end, cursors.Length); index++)
            {
                // A stream takes the news of all its feeds at one wake. With 50 topics, most further wakes found none.
                if (!cursors[index].IsSettled)
                {
                    cursors[index].Reader.Wake();
                    hasWoken = true;
                }
            }

            if (end >= cursors.Length)
            {
                return;
            }

            if (hasWoken)
            {
                await Task.Yield();
            }
        }
    }
}
