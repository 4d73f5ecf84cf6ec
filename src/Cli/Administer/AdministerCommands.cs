using System.CommandLine;
using Topics.Cli.Shell;
using Topics.Client;
using Topics.Text;

namespace Topics.Cli.Administer;

/// <summary>The commands that list, show, close and delete topics.</summary>
internal static class AdministerCommands
{
    public static Command List()
    {
        const string Description = """
            Print the names of topics, in order.

            Example:
              topics list orders/
            """;
        var prefix = new Argument<string?>("prefix")
        {
            Description = "Only names that start with this.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var command = new Command("list", Description) { prefix };
        command.SetHubAction((given, client) => ListAsync(client, given.GetValue(prefix)));
        return command;
    }

    public static Command Show()
    {
        const string Description = """
            Print a topic's subscribers, size and retention as JSON.

            Example:
              topics show news
            """;
        return CommandOnTopic("show", Description, ShowAsync);
    }

    public static Command Close()
    {
        const string Description = """
            End a topic: its subscribers finish, and it takes no more events.

            Example:
              topics close build/42
            """;
        return CommandOnTopic("close", Description, (client, topic) => client.CloseTopicAsync(topic));
    }

    public static Command Delete()
    {
        const string Description = """
            Remove a topic's events and settings, and reopen it if it is closed.

            Example:
              topics delete build/42
            """;
        return CommandOnTopic("delete", Description, (client, topic) => client.DeleteTopicAsync(topic));
    }

    private static Command CommandOnTopic(string name, string description, Func<TopicsClient, string, Task> run)
    {
        var topic = HubCommand.TopicArgument();
        var command = new Command(name, description) { topic };
        command.SetHubAction((given, client) => run(client, given.GetRequiredValue(topic)));
        return command;
    }

    private static async Task ListAsync(TopicsClient client, string? prefix)
    {
        Output.ExitWhenPipeCloses();
        await foreach (var name in client.ListTopicsAsync(prefix))
        {
            Output.Print(name);
        }
    }

    private static async Task ShowAsync(TopicsClient client, string topic)
    {
        var info = await client.GetTopicAsync(topic);

        // This is the shape in which the hub answers GET /topics/{topic}.
        var json = new
        {
            topic = info.Topic,
            subscribers = info.Subscribers,
            events = info.Events,
            bytes = info.Bytes,
            lastId = info.LastId,
            closed = info.Closed,
            retention = new
            {
                maxEvents = info.MaxEvents,
                maxBytes = info.MaxBytes,
                maxAge = Units.Format(info.MaxAge),
            },
        };
        Output.PrintJson(json, indented: true);
    }
}
