using System.CommandLine;
using Topics.Cli.Shell;
using Topics.Text;

namespace Topics.Cli.Administer;

internal static class AdministerCommands
{
    public static Command List()
    {
        var prefix = new Argument<string?>("prefix")
        {
            Description = "Only names that start with this.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        return new Command("list", "Print the names of topics, in order.\n\nExample:\n  topics list orders/")
        {
            prefix,
        }.Calling(
            async (given, client) =>
            {
                Output.ExitWhenPipeCloses();
                await foreach (var name in client.ListTopicsAsync(given.GetValue(prefix)))
                {
                    Output.Print(name);
                }
            }
        );
    }

    public static Command Show()
    {
        var topic = HubCommand.Topic();
        return new Command(
            "show",
            "Print a topic's subscribers, size and retention as JSON.\n\nExample:\n  topics show news"
        )
        {
            topic,
        }.Calling(
            async (given, client) =>
            {
                var info = await client.GetTopicAsync(given.GetRequiredValue(topic));
                var retention = new
                {
                    maxEvents = info.MaxEvents,
                    maxBytes = info.MaxBytes,
                    maxAge = Units.Format(info.MaxAge),
                };
                Output.PrintJson(
                    new
                    {
                        topic = info.Topic,
                        subscribers = info.Subscribers,
                        events = info.Events,
                        bytes = info.Bytes,
                        lastId = info.LastId,
                        closed = info.Closed,
                        retention,
                    },
                    indented: true
                );
            }
        );
    }

    public static Command Close()
    {
        var topic = HubCommand.Topic();
        return new Command(
            "close",
            "End a topic: its subscribers finish, and it takes no more events.\n\nExample:\n  topics close build/42"
        )
        {
            topic,
        }.Calling((given, client) => client.CloseTopicAsync(given.GetRequiredValue(topic)));
    }

    public static Command Delete()
    {
        var topic = HubCommand.Topic();
        return new Command(
            "delete",
            "Remove a topic's events and settings, and reopen it if it is closed.\n\nExample:\n  topics delete build/42"
        )
        {
            topic,
        }.Calling((given, client) => client.DeleteTopicAsync(given.GetRequiredValue(topic)));
    }
}
