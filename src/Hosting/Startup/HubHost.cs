using Microsoft.Extensions.Configuration.Memory;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Topics.Grains.Cluster;
using Topics.Grains.Contracts;
using Topics.Hosting.Access;
using Topics.Hosting.Clustering;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Listening;
using Topics.Hosting.Observability;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Startup;

/// <summary>
/// What every Topics process has in common: settings, Kestrel, access, health, and how it starts and stops.
/// </summary>
public static class HubHost
{
    private const int Success = 0;
    private const int Failure = 1;

    // Long enough for a load balancer to see /readyz fail, and for a stream that is just connecting to be answered.
    private static readonly TimeSpan Drain = TimeSpan.FromSeconds(1);

    // After this the process exits even if some part of it has not stopped.
    private static readonly TimeSpan LongestStop = TimeSpan.FromSeconds(7);

    /// <summary>
    /// Builds and runs a process until it is told to stop, and returns its exit code. A failure is reported in one
    /// short message on standard error.
    /// </summary>
    public static async Task<int> RunAsync(string[] args, Func<WebApplicationBuilder, WebApplication> build)
    {
        string? fault;
        try
        {
            var app = build(CreateBuilder(args));
            fault = await RunUntilStoppedAsync(app);
        }
        catch (Exception error)
        {
            fault = StartFailures.Explain(error);
        }

        if (fault is null)
        {
            return Success;
        }

        await Console.Error.WriteLineAsync(fault);
        return Failure;
    }

    /// <summary>
    /// Reads appsettings.json in the working directory, then the environment, then the arguments. The last one wins.
    /// </summary>
    internal static WebApplicationBuilder CreateBuilder(string[] args)
    {
        // Watching for changes would watch the whole working directory, and settings are only read at the start.
        var builder = WebApplication.CreateSlimBuilder(["--hostBuilder:reloadConfigOnChange=false", .. args]);
        builder.Configuration.Sources.Insert(0, new MemoryConfigurationSource { InitialData = QuietLogs.Defaults });
        return builder;
    }

    /// <summary>Adds the common parts. A process that is both a silo and a gateway gets them only once.</summary>
    internal static HubSettings AddHub(this WebApplicationBuilder builder)
    {
        var services = builder.Services;
        var registration = services.FirstOrDefault(service => service.ServiceType == typeof(HubSettings));
        if (registration?.ImplementationInstance is HubSettings added)
        {
            return added;
        }

        var settings = HubSettings.Read(builder.Configuration);
        builder.AddHubWithoutServer(settings);
        builder.AddListening(settings);
        return settings;
    }

    /// <summary>Adds the common parts except Kestrel's, for a node that is handed its requests.</summary>
    internal static void AddHubWithoutServer(this WebApplicationBuilder builder, HubSettings settings)
    {
        RequireNormalisation();

        var services = builder.Services;
        services.AddSingleton(settings);
        services.AddSingleton<Shutdown>();
        services.TryAddSingleton(TimeProvider.System);
        services.AddSingleton<ServiceWatch>();
        services.Configure<HostOptions>(options =>
        {
            options.ShutdownTimeout = Shutdown.Grace;

            // ServiceWatch stops the process instead, with the cause and a failing exit code.
            options.BackgroundServiceExceptionBehavior = BackgroundServiceExceptionBehavior.Ignore;
        });
        builder.AddObservability();
        services.AddAccess(settings.Access);
        services.AddSingleton<SiloChanges>();
        services.AddSingleton<ClusterWatch>();
        services.TryAddSingleton<LocalGateway>();
        services.TryAddSingleton<LocalTopics>();
    }

    internal static WebApplication MapHub(this WebApplication app)
    {
        var watch = app.Services.GetRequiredService<ServiceWatch>();
        app.Lifetime.ApplicationStarted.Register(() => watch.Watch(app.Services.GetServices<IHostedService>()));
        app.UseRouting();
        app.UseMiddleware<FrontDoor>();
        app.AuthorizeAppRoutes();
        app.MapObservability();
        return app;
    }

    // Without ICU, .NET may leave text as it is, and one topic would then have several names.
    private static void RequireNormalisation()
    {
        const string Decomposed = "e\u0301";
        const string Composed = "\u00e9";
        if (Decomposed.Normalize() != Composed)
        {
            throw new StartException(
                "Topic names need Unicode normalisation. "
                    + "Install ICU (libicu), and set neither DOTNET_SYSTEM_GLOBALIZATION_INVARIANT "
                    + "nor a project's InvariantGlobalization."
            );
        }
    }

    // Returns the fault that stopped the process, or null if it was told to stop.
    private static async Task<string?> RunUntilStoppedAsync(WebApplication app)
    {
        var shutdown = app.Services.GetRequiredService<Shutdown>();
        await StartAsync(app, shutdown);
        SocketThread.QuietenOnOneCore();

        var running = Task.Delay(Timeout.Infinite, shutdown.Draining);
        await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (shutdown.Fault is null)
        {
            await Task.Delay(Drain);
        }

        // On another thread, so that the limit holds even if stopping blocks.
        var stopping = Task.Run(() => StopAsync(app));
        await Task.WhenAny(stopping, Task.Delay(LongestStop));
        return shutdown.Fault;
    }

    private static async Task StartAsync(WebApplication app, Shutdown shutdown)
    {
        try
        {
            await app.StartAsync();
        }
        catch (OperationCanceledException) when (shutdown.Draining.IsCancellationRequested)
        {
            // The process was told to stop while it was starting, which is not a failure.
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
