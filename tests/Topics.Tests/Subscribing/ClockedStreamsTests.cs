using System.Runtime.CompilerServices;
using Microsoft.Extensions.DependencyInjection;
using Topics.Gateway.Subscribing;

namespace Topics.Tests.Subscribing;

public sealed class ClockedStreamsTests
{
    [Fact]
    public async Task The_clock_lets_go_of_a_stream_that_has_been_released()
    {
        await using var hub = await Hub.StartAsync();
        var stream = AddAndRelease(hub.Services.GetRequiredService<StreamServices>());
        await Wait.UntilAsync(
            () =>
            {
                GC.Collect();
                return !stream.IsAlive;
            },
            "the stream is collected"
        );
    }

    // In a method of its own, so that no variable keeps the stream alive.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference AddAndRelease(StreamServices services)
    {
        var stream = new OpenStream(services);
        services.Clocked.VisitSoon(stream);
        stream.Release();
        return new WeakReference(stream);
    }
}
