using System.CommandLine;
using System.Globalization;
using Topics.Cli.Shell;
using Topics.Client;

namespace Topics.Cli.Subscribe;

internal static class SubscribeCommand
{
    public static Command Create()
    {
        var topics = new Argument<string[]>("topic")
        {
            Description = "One or more names, such as orders/eu/42.",
            Arity = ArgumentArity.OneOrMore,
        };
        var json = new Option<bool>("--json")
        {
            Description = "Print one envelope a line, with topic, id, event, data and time.",
            Arity = ArgumentArity.Zero,
        };
        var since = new Option<string>("--since")
        {
            Description = "Where to start: now, all, latest or an age such as 10m. Default: now",
            HelpName = "start",
        };
        var lastId = new Option<string>("--last-event-id")
        {
            Description = "Start after the event with this id.",
            HelpName = "id",
        };
        var names = new Option<string[]>("--event")
        {
            Description = "Only events with this name. Repeat it for \"or\".",
            HelpName = "name",
        };
        var where = new Option<string[]>("--where")
        {
            Description = "Only JSON data with this value, as in user.id:42. Repeat it for \"and\".",
            HelpName = "path:value",
        };
        const string Description =
            "Print events until their topics close, resuming after any break.\n\nExamples:\n  topics subscribe news\n  topics subscribe orders refunds --since 10m --where user.id:42 --json";
        return new Command("subscribe", Description) { topics, json, since, lastId, names, where }.Calling(
            async (given, client) =>
            {
                var status = new StatusReporter();
                var options = new SubscribeOptions
                {
                    Since = given.GetValue(since),
                    LastEventId = given.GetValue(lastId),
                    EventNames = given.GetValue(names),
                    Where = given.GetValue(where),
                    OnGap = StatusReporter.OnGap,
                    OnClosed = status.OnClosed,
                    OnConnected = status.OnConnected,
                    OnReconnecting = status.OnReconnecting,
                };
                Action<TopicEvent> print = given.GetValue(json) ? PrintEnvelope : item => Output.Print(item.Data);
                Output.ExitWhenPipeCloses();
                await foreach (
                    var item in client.SubscribeAsync(
                        given.GetRequiredValue(topics).SelectMany(list => list.Split(',')),
                        options
                    )
                )
                {
                    print(item);
                }

                return status.CutOff ? ExitCodes.CutOff : ExitCodes.Done;
            }
        );
    }

    private static void PrintEnvelope(TopicEvent item) =>
        Output.PrintJson(
            new
            {
                topic = item.Topic,
                id = item.Id,
                @event = item.EventName,
                data = item.Data,
                time = item.Time.UtcDateTime.ToString("yyyy-MM-ddTHH:mm:ss.fffZ", CultureInfo.InvariantCulture),
            }
        );
}
