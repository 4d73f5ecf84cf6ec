using System.CommandLine;
using Topics.Cli.Shell;
using Topics.Client;

namespace Topics.Cli.Publish;

internal static class PublishCommand
{
    public static Command Create()
    {
        var topic = HubCommand.Topic();
        var message = new Argument<string?>("message")
        {
            Description = "The event's data. Default: standard input, without its last line end",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var name = new Option<string>("--event") { Description = "The SSE event name.", HelpName = "name" };
        var lines = new Option<bool>("--lines")
        {
            Description = "Publish each non-empty line of standard input as it arrives.",
            Arity = ArgumentArity.Zero,
        };
        var close = new Option<bool>("--close")
        {
            Description = "Close the topic afterwards.",
            Arity = ArgumentArity.Zero,
        };
        var key = new Option<string>("--key")
        {
            Description = "An idempotency key: a repeat within 10 minutes stores nothing.",
        };
        var charset = new Option<string>("--charset")
        {
            Description = "The encoding of standard input, if it has no byte-order mark. Default: utf-8",
            HelpName = "name",
        };
        const string Description =
            "Publish an event, and print its id.\n\nExamples:\n  topics publish news hello\n  make | topics publish build/42 --lines --close";
        return new Command("publish", Description) { topic, message, name, lines, close, key, charset }.Calling(
            async (given, client) =>
            {
                var options = new PublishOptions
                {
                    EventName = given.GetValue(name),
                    IdempotencyKey = given.GetValue(key),
                    Close = given.GetValue(close),
                };
                var text = given.GetValue(message) is var word and not "-" ? word : null;
                if (given.GetValue(lines))
                {
                    var input = text is null
                        ? InputText.Open(given.GetValue(charset))
                        : throw CommandException.Usage("--lines reads standard input, so leave out the message.");
                    var stream = await client.PublishStreamAsync(
                        given.GetRequiredValue(topic),
                        input.ReadLinesAsync().Where(line => line.Length > 0),
                        options
                    );
                    Show(stream.LastId, stream.Duplicate);
                }
                else
                {
                    var result = await client.PublishAsync(
                        given.GetRequiredValue(topic),
                        text ?? await InputText.Open(given.GetValue(charset)).ReadAllAsync(),
                        options
                    );
                    Show(result.Id, result.Duplicate);
                }
            }
        );
    }

    private static void Show(string? id, bool duplicate)
    {
        if (duplicate)
        {
            Output.Report("That key has already published this, so nothing new was stored.");
        }

        if (id is not null)
        {
            Output.Print(id);
        }
    }
}
