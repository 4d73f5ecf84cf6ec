using Microsoft.Extensions.Configuration.Memory;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Topics.Hosting.Access;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Observability;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Startup;

/// <summary>What every Topics process has in common: settings, Kestrel, access, health, and how it starts and stops.</summary>
public static class HubHost
{
    // Long enough for a load balancer to see /readyz fail, and for a stream that is just connecting to be answered.
    private static readonly TimeSpan Drain = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestStop = TimeSpan.FromSeconds(7);

    /// <summary>Builds and runs a process until it is told to stop, and returns its exit code. A failed start is one short message.</summary>
    public static async Task<int> RunAsync(string[] args, Func<WebApplicationBuilder, WebApplication> build)
    {
        string? fault;
        try
        {
            var app = build(CreateBuilder(args));
            var shutdown = app.Services.GetRequiredService<Shutdown>();
            await StartAsync(app, shutdown);
            await Task.Delay(Timeout.Infinite, shutdown.Draining)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Task.Delay(shutdown.Fault is null ? Drain : TimeSpan.Zero);
            await Task.WhenAny(Task.Run(() => StopAsync(app)), Task.Delay(LongestStop));
            fault = shutdown.Fault;
        }
        catch (Exception error)
        {
            fault = StartFailures.Explain(error);
        }

        if (fault is not null)
        {
            await Console.Error.WriteLineAsync(fault);
        }

        return fault is null ? 0 : 1;
    }

    /// <summary>Reads appsettings.json in the working directory, the environment and the arguments, in rising order.</summary>
    internal static WebApplicationBuilder CreateBuilder(string[] args)
    {
        // Watching for changes would watch the whole working directory, and settings are only read at the start.
        var builder = WebApplication.CreateSlimBuilder(["--hostBuilder:reloadConfigOnChange=false", .. args]);
        builder.Configuration.Sources.Insert(0, new MemoryConfigurationSource { InitialData = QuietLogs.Defaults });
        return builder;
    }

    /// <summary>Adds the common parts, once however many roles the process has.</summary>
    internal static HubSettings AddHub(this WebApplicationBuilder builder)
    {
        var services = builder.Services;
        if (
            services.FirstOrDefault(service => service.ServiceType == typeof(HubSettings))?.ImplementationInstance
            is HubSettings added
        )
        {
            return added;
        }

        var settings = HubSettings.Read(builder.Configuration);
        if ("e\u0301".Normalize() != "\u00e9")
        {
            throw new StartException(
                "Topic names need Unicode normalisation. Install ICU (libicu) and unset DOTNET_SYSTEM_GLOBALIZATION_INVARIANT."
            );
        }

        services.AddSingleton(settings).AddSingleton<Shutdown>().TryAddSingleton(TimeProvider.System);
        services.Configure<HostOptions>(options => options.ShutdownTimeout = Shutdown.Grace);
        builder.AddListening(settings);
        builder.AddObservability();
        services.AddAccess(settings.Access);
        services.AddSingleton<ClusterWatch>();
        return settings;
    }

    internal static WebApplication MapHub(this WebApplication app)
    {
        app.UseRouting();
        app.UseMiddleware<FrontDoor>();
        app.MapObservability();
        return app;
    }

    private static async Task StartAsync(WebApplication app, Shutdown shutdown)
    {
        try
        {
            await app.StartAsync();
        }
        catch (OperationCanceledException) when (shutdown.Draining.IsCancellationRequested)
        {
            // Told to stop while starting, which is no failure.
        }
    }

    private static async Task StopAsync(WebApplication app)
    {
        await using (app)
        {
            await app.StopAsync();
        }
    }
}
