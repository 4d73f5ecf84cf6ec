using System.CommandLine;
using System.Globalization;
using System.Security.Cryptography;
using Topics.Bench.Checking;
using Topics.Bench.Wire;
using Topics.Text;

namespace Topics.Bench;

/// <summary>The flags of the command. They are parsed here, so that a mistake gets one line and not the whole help.</summary>
internal sealed class BenchOptions
{
    private const int MostBytes = 64 << 20;
    private const long MostCounters = 250_000_000;

    private readonly Option<string[]> _urls = new("--url")
    {
        HelpName = "url",
        Description = "The hub. Repeat it to spread the load. Default: TOPICS_URL or http://localhost:8080",
    };
    private readonly Option<string> _token = Flag(
        "--token",
        "token",
        "Must grant publish:bench/* and subscribe:bench/*. Default: TOPICS_TOKEN"
    );
    private readonly Option<string> _subscribers = Flag(
        "--subscribers",
        "count",
        "Streams in all, spread over the topics. Default: 100"
    );
    private readonly Option<string> _topics = Flag("--topics", "count", "Topics, published to in turn. Default: 1");
    private readonly Option<string> _rate = Flag(
        "--rate",
        "number|max",
        "Events a second in all, or max for flat out. Default: 100"
    );
    private readonly Option<string> _duration = Flag("--duration", "duration", "How long to measure. Default: 10s");
    private readonly Option<string> _events = Flag(
        "--events",
        "count",
        "Measure this many events, in place of --duration."
    );
    private readonly Option<string> _size = Flag(
        "--size",
        "size",
        $"Bytes in an event, {Stamp.Length} or more. Default: 128"
    );
    private readonly Option<string> _publishers = Flag(
        "--publishers",
        "count",
        "Connections that publish, one event at a time each. Default: 16"
    );
    private readonly Option<string> _cutEvery = Flag(
        "--cut-every",
        "duration",
        "Cut each stream this often, and resume it with Last-Event-ID."
    );
    private readonly Option<string> _warmUp = Flag(
        "--warm-up",
        "duration",
        "Load that is checked but not measured. Default: 2s"
    );
    private readonly Option<string> _hold = Flag(
        "--hold",
        "duration",
        "Keep the streams idle this long before publishing. Default: 0s"
    );
    private readonly Option<string> _timeout = Flag(
        "--timeout",
        "duration",
        "Longest wait for a connection, a reply or a missing event. Default: 20s"
    );
    private readonly Option<string> _prefix = Flag(
        "--prefix",
        "topic",
        "The run's topics are new ones below this name. Default: bench"
    );

    public Option<bool> Json { get; } = new("--json") { Description = "Print the report as JSON." };

    public Option[] All =>
        [
            _urls,
            _token,
            _subscribers,
            _topics,
            _rate,
            _duration,
            _events,
            _size,
            _publishers,
            _cutEvery,
            _warmUp,
            _hold,
            _timeout,
            _prefix,
            Json,
        ];

    public Plan Read(ParseResult given)
    {
        T? Parse<T>(Option<string> flag, Func<string, T?> parse, string forms)
            where T : struct =>
            given.GetValue(flag) is { } text
                ? parse(text) ?? throw new BenchException($"{flag.Name} must be {forms}.")
                : null;

        int? Count(Option<string> flag, int least, int most) =>
            Parse<int>(
                flag,
                text =>
                    int.TryParse(text, CultureInfo.InvariantCulture, out var count) && count >= least && count <= most
                        ? count
                        : null,
                $"a whole number from {least} to {most}"
            );

        TimeSpan? Duration(Option<string> flag, bool mayBeZero = false) =>
            Parse<TimeSpan>(
                flag,
                text =>
                    Units.ParseDuration(text) is { TotalDays: <= 7 } time && (mayBeZero || time > TimeSpan.Zero)
                        ? time
                        : null,
                $"a duration with its unit, such as 500ms, 15s or 10m, {(mayBeZero ? "" : "above zero and ")}at most 7d"
            );

        if (given.GetValue(_events) is not null && given.GetValue(_duration) is not null)
        {
            throw new BenchException("--events and --duration both set the length of the run. Give only one.");
        }

        var token = (given.GetValue(_token) ?? Variable("TOPICS_TOKEN"))?.Trim();
        var urls = given.GetValue(_urls) is { Length: > 0 } listed
            ? listed
            : [Variable("TOPICS_URL") ?? "http://localhost:8080"];
        var prefix = (given.GetValue(_prefix) ?? "bench").TrimEnd('/').Split('/').Select(Uri.EscapeDataString);
        var plan = new Plan(
            [.. urls.Select(url => Target.Parse(url, token))],
            $"{string.Join('/', prefix)}/{RandomNumberGenerator.GetHexString(10, lowercase: true)}-",
            Count(_subscribers, 0, 1_000_000) ?? 100,
            Count(_topics, 1, 1_000_000) ?? 1,
            Count(_publishers, 1, 10_000) ?? 16,
            Parse<int>(
                _size,
                text => Units.ParseSize(text) is >= Stamp.Length and <= MostBytes and var size ? (int)size : null,
                $"from {Stamp.Length} bytes to 64MiB, such as 128 or 10KiB"
            ) ?? 128,
            given.GetValue(_rate) == "max"
                ? null
                : Parse(_rate, ParseRate, "events a second, from 0.01 to 10000000, or max") ?? 100,
            Count(_events, 1, int.MaxValue),
            Duration(_duration) ?? TimeSpan.FromSeconds(10),
            Duration(_warmUp, mayBeZero: true) ?? TimeSpan.FromSeconds(2),
            Duration(_hold, mayBeZero: true) ?? TimeSpan.Zero,
            Duration(_cutEvery),
            Duration(_timeout) ?? TimeSpan.FromSeconds(20)
        );
        return
            (long)plan.Publishers * (plan.Subscribers + plan.Topics) <= MostCounters
            && (long)plan.Publishers * plan.Size <= int.MaxValue
            ? plan
            : throw new BenchException(
                "So many publishers would take gigabytes of memory with these topics, subscribers and size. Lower --publishers."
            );
    }

    private static double? ParseRate(string text) =>
        double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var rate)
        && rate is >= 0.01 and <= 1e7
            ? rate
            : null;

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private static Option<string> Flag(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };
}
