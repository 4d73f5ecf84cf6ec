using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Topics.Tests.Access;
using Topics.Tests.Embedding;

namespace Topics.Tests.Subscribing;

public sealed class TlsDropTests
{
    [Fact]
    public async Task Dropping_readers_that_have_stalled_over_TLS_logs_no_error()
    {
        using var certificates = new Certificates();
        var log = new TestLog();
        var hub = await certificates.StartHubAsync(
            services => services.AddSingleton<ILoggerProvider>(log),
            "Stream:WriteTimeout=2s"
        );
        await using (hub)
        {
            var stalled = await Task.WhenAll(Enumerable.Range(0, 24).Select(_ => hub.SubscribeAsync("t")));
            for (var number = 0; number < 12; number++)
            {
                await hub.PublishAsync("t", new string('x', 900_000));
            }

            await Wait.UntilAsync(async () => await hub.SubscribersAsync("t") == 0, "they are dropped");
            Array.ForEach(stalled, stream => stream.Dispose());
        }

        Assert.DoesNotContain(log.Lines, line =>
            line.StartsWith("Error Microsoft.AspNetCore", StringComparison.Ordinal)
        );
    }
}
