using System.CommandLine;
using Topics.Bench.Checking;

namespace Topics.Bench;

/// <summary>
/// The options of the command. They take plain text, which <see cref="PlanReader"/> checks, so that a mistake gets one
/// line of advice and not the whole help.
/// </summary>
internal sealed class BenchOptions
{
    public Option<string[]> Urls { get; } =
        new("--url")
        {
            HelpName = "url",
            Description = "The hub. Repeat it to spread the load. Default: TOPICS_URL or http://localhost:8080",
        };

    public Option<string> Token { get; } =
        TextOption("--token", "token", "Must grant publish:bench/* and subscribe:bench/*. Default: TOPICS_TOKEN");

    public Option<string> Subscribers { get; } =
        TextOption("--subscribers", "count", "Streams in all, spread over the topics. Default: 100");

    public Option<string> Topics { get; } = TextOption("--topics", "count", "Topics, published to in turn. Default: 1");

    public Option<bool> Pattern { get; } =
        new("--pattern") { Description = "Each stream follows all of the run's topics, through one pattern." };

    public Option<bool> List { get; } =
        new("--list") { Description = "Each stream follows all of the run's topics, and lists them by name." };

    public Option<bool> Http2 { get; } =
        new("--http2") { Description = "Each stream uses HTTP/2, on a connection of its own. Needs an https:// URL." };

    public Option<string> Rate { get; } =
        TextOption("--rate", "number|max", "Events a second in all, or max for flat out. Default: 100");

    public Option<string> Duration { get; } = TextOption("--duration", "duration", "How long to measure. Default: 10s");

    public Option<string> Events { get; } =
        TextOption("--events", "count", "Measure this many events, in place of --duration.");

    public Option<string> Size { get; } =
        TextOption("--size", "size", $"Bytes in an event, {Label.Length} or more. Default: 128");

    public Option<string> Publishers { get; } =
        TextOption("--publishers", "count", "Connections that publish, one event at a time each. Default: 16");

    public Option<string> CutEvery { get; } =
        TextOption("--cut-every", "duration", "Cut each stream this often, and resume it with Last-Event-ID.");

    public Option<string> WarmUp { get; } =
        TextOption("--warm-up", "duration", "Load that is checked but not measured. Default: 2s");

    public Option<string> Hold { get; } =
        TextOption("--hold", "duration", "Keep the streams idle this long before publishing. Default: 0s");

    public Option<string> Timeout { get; } =
        TextOption("--timeout", "duration", "Longest wait for a connection, a reply or a missing event. Default: 20s");

    public Option<string> Prefix { get; } =
        TextOption("--prefix", "topic", "The run's topics are new ones below this name. Default: bench");

    public Option<bool> Json { get; } = new("--json") { Description = "Print the report as JSON." };

    public void AddTo(Command command)
    {
        Option[] all =
        [
            Urls,
            Token,
            Subscribers,
            Topics,
            Pattern,
            List,
            Http2,
            Rate,
            Duration,
            Events,
            Size,
            Publishers,
            CutEvery,
            WarmUp,
            Hold,
            Timeout,
            Prefix,
            Json,
        ];
        foreach (var option in all)
        {
            command.Add(option);
        }
    }

    private static Option<string> TextOption(string name, string helpName, string description) =>
        new(name) { HelpName = helpName, Description = description };
}
