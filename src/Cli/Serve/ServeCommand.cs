using System.CommandLine;
using Microsoft.AspNetCore.Builder;
using Topics.Gateway;
using Topics.Hosting.Startup;
using Topics.Silo;

namespace Topics.Cli.Serve;

/// <summary>Runs a silo and a gateway in one process.</summary>
internal static class ServeCommand
{
    private const string Description = """
        Run a hub.

        Example:
          topics serve --urls http://localhost:9000 --data /var/lib/topics
        """;

    public static Command Create()
    {
        var options = new ServeOptions();
        var command = new Command("serve", Description);
        options.AddTo(command);

        // The host handles signals itself, so it takes no cancellation token.
        command.SetAction((given, _) => HubHost.RunAsync(options.ToSettings(given), BuildWithBanner));
        return command;
    }

    public static WebApplication Build(WebApplicationBuilder builder) =>
        builder.AddTopicsSilo().AddTopicsGateway().Build().MapTopicsGateway();

    private static WebApplication BuildWithBanner(WebApplicationBuilder builder)
    {
        var app = Build(builder);
        Banner.ShowWhenReady(app);
        return app;
    }
}
