using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Microsoft.Extensions.DependencyInjection;
using Topics.Hosting.Listening;
using Topics.Tests.Access;

namespace Topics.Tests.Subscribing;

/// <summary>The saving rests on a private field of .NET. This fails if a new runtime no longer has it.</summary>
public sealed class TlsMemoryTests
{
    [Fact]
    public async Task Connections_after_the_first_free_their_TLS_buffers_and_still_carry_events_of_many_records()
    {
        var hasOpenSsl3 = OperatingSystem.IsLinux() && SafeEvpPKeyHandle.OpenSslVersion >> 28 == 3;
        Machine.Require(hasOpenSsl3, "Only OpenSSL 3 on Linux is asked to free its buffers.");
        using var certificates = new Certificates();
        var watcher = new BufferWatcher();
        await using var hub = await certificates.StartHubAsync(services =>
            services.AddSingleton<IStartupFilter>(watcher)
        );

        // A stream on HTTP/1.1 keeps its connection to itself, so the next needs a new one.
        using var first = await hub.SubscribeAsync("t");
        Assert.False(watcher.LatestReleases);
        using var second = await hub.SubscribeAsync("t");
        Assert.True(watcher.LatestReleases);

        var data = new string('x', 100_000);
        await hub.PublishAsync("t", data);
        await first.ExpectAsync(data);
        await second.ExpectAsync(data);
    }

    private sealed class BufferWatcher : IStartupFilter
    {
        /// <summary>Whether the connection of the latest request frees its buffers.</summary>
        public bool? LatestReleases { get; private set; }

        public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) =>
            app =>
            {
                app.Use(
                    (context, serve) =>
                    {
                        var stream = context.Features.Get<ISslStreamFeature>()!.SslStream;
                        LatestReleases = OpenSslBuffers.AreReleased(stream);
                        return serve(context);
                    }
                );
                next(app);
            };
    }
}
