using Microsoft.AspNetCore.Hosting.Server;
using Topics.AspNetCore.Access;
using Topics.Gateway;
using Topics.Hosting.Access;
using Topics.Hosting.Settings;
using Topics.Hosting.Startup;
using Topics.Silo;
using Topics.Silo.Membership;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// Builds what <c>topics serve</c> runs, as a host of its own. It shares no services or configuration with the app, so
/// neither can change the other's options, telemetry or Orleans.
/// </summary>
internal static class NodeSetup
{
    public static WebApplication Build(HubSettings settings, IServiceProvider app)
    {
        var builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions
            {
                EnvironmentName = Environments.Production,
                ContentRootPath = AppContext.BaseDirectory,
            }
        );
        builder.AddHubWithoutServer(settings);
        builder.AddTopicsSilo();
        builder.AddTopicsGateway();

        var services = builder.Services;
        services.AddRouting();
        services.AddSingleton<IServer, NoServer>();
        services.AddSingleton<IHostLifetime, NoServer>();
        services.AddSingleton<ILoggerFactory>(ActivatorUtilities.CreateInstance<NodeLoggers>(app));

        // Orleans' own handler would end the app's process, even on the embedded store.
        services.AddSingleton<IFatalErrorHandler, ExitOnFatalError>();

        services.AddSingleton(app.GetServices<GrantCallback>().ToArray());
        services.AddSingleton<SignInReader>();
        services.AddSingleton<ForgeryCheck>();
        services.AddSingleton<IAppSignIn, AppSignIn>();
        return builder.Build();
    }

    /// <summary>
    /// The hub's routing, front door and routes, without the middleware that a web host adds by itself.
    /// </summary>
    public static RequestDelegate BuildPipeline(WebApplication host)
    {
        IApplicationBuilder pipeline = host.MapTopicsGateway();
        return pipeline.UseEndpoints(_ => { }).Build();
    }
}
