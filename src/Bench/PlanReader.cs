using System.CommandLine;
using System.Globalization;
using System.Security.Cryptography;
using Topics.Bench.Checking;
using Topics.Bench.Load;
using Topics.Bench.Wire;
using Topics.Text;

namespace Topics.Bench;

/// <summary>Checks the command line and turns it into a plan.</summary>
internal sealed class PlanReader(BenchOptions options, ParseResult given)
{
    private const int LargestEventMiB = 64;
    private const int LongestDays = 7;
    private const double LowestRate = 0.01;
    private const double HighestRate = 10_000_000;
    private const long MostCounters = 250_000_000;
    private const long MostReceipts = 5_000_000;
    private const int RunNameLength = 10;

    public Plan Read()
    {
        if (given.GetValue(options.Events) is not null && given.GetValue(options.Duration) is not null)
        {
            throw new BenchException("--events and --duration both set the length of the run. Give only one.");
        }

        var targets = ReadTargets();
        var plan = new Plan
        {
            Targets = targets,
            TopicPrefix = NewTopicPrefix(),
            Subscribers = ReadCount(options.Subscribers, least: 0, most: 1_000_000) ?? 100,
            Topics = ReadCount(options.Topics, least: 1, most: 1_000_000) ?? 1,
            Following = ReadFollowing(),
            Transport = ReadTransport(targets),
            Publishers = ReadCount(options.Publishers, least: 1, most: 10_000) ?? 16,
            Size = ReadSize() ?? 128,
            Rate = ReadRate(fallback: 100),
            Events = ReadCount(options.Events, least: 1, most: int.MaxValue),
            Duration = ReadDuration(options.Duration) ?? TimeSpan.FromSeconds(10),
            WarmUp = ReadDuration(options.WarmUp, mayBeZero: true) ?? TimeSpan.FromSeconds(2),
            Hold = ReadDuration(options.Hold, mayBeZero: true) ?? TimeSpan.Zero,
            CutEvery = ReadDuration(options.CutEvery),
            Timeout = ReadDuration(options.Timeout) ?? TimeSpan.FromSeconds(20),
        };
        CheckMemory(plan);
        return plan;
    }

    // The ledger and each subscriber count every publisher on each of their topics. A publisher holds a whole request.
    private static void CheckMemory(Plan plan)
    {
        var receipts = plan.FollowsAllTopics ? (long)plan.Subscribers * plan.Topics : plan.Subscribers;
        if (receipts > MostReceipts)
        {
            throw new BenchException(
                "With --pattern or --list every subscriber checks every topic, "
                    + "and so many would take gigabytes of memory. Lower --subscribers or --topics."
            );
        }

        var counters = plan.Publishers * (receipts + plan.Topics);
        var requestBytes = (long)plan.Publishers * plan.Size;
        if (counters > MostCounters || requestBytes > int.MaxValue)
        {
            throw new BenchException(
                "So many publishers would take gigabytes of memory with these topics, subscribers and size. "
                    + "Lower --publishers."
            );
        }
    }

    private static Target ParseTarget(string address, string? token)
    {
        var withScheme = address.Contains("://", StringComparison.Ordinal) ? address : "http://" + address;
        if (
            !Uri.TryCreate(withScheme, UriKind.Absolute, out var url)
            || url is not { Scheme: "http" or "https", Query: "", Fragment: "", UserInfo: "" }
        )
        {
            throw new BenchException(
                "--url or TOPICS_URL must be the hub's address with no query or password, "
                    + "such as http://localhost:8080."
            );
        }

        if (string.IsNullOrEmpty(token))
        {
            return new Target(url, token: null);
        }

        // The token is written into a header as it stands, so it must be visible ASCII.
        if (!token.All(character => character is > ' ' and <= '~'))
        {
            throw new BenchException(
                "--token or TOPICS_TOKEN must be the token alone, with no spaces. Make one with: topics token"
            );
        }

        return new Target(url, token);
    }

    private static string? ReadVariable(string name)
    {
        var value = Environment.GetEnvironmentVariable(name)?.Trim();
        return string.IsNullOrEmpty(value) ? null : value;
    }

    private static BenchException MustBe(Option option, string forms) => new($"{option.Name} must be {forms}.");

    private Target[] ReadTargets()
    {
        var token = given.GetValue(options.Token) ?? ReadVariable("TOPICS_TOKEN");
        var addresses = given.GetValue(options.Urls);
        if (addresses is null or [])
        {
            addresses = [ReadVariable("TOPICS_URL") ?? "http://localhost:8080"];
        }

        return [.. addresses.Select(address => ParseTarget(address, token?.Trim()))];
    }

    private Following ReadFollowing()
    {
        var byPattern = given.GetValue(options.Pattern);
        var byList = given.GetValue(options.List);
        if (byPattern && byList)
        {
            throw new BenchException("--pattern and --list both say how a stream names its topics. Give only one.");
        }

        if (byPattern)
        {
            return Following.Pattern;
        }

        return byList ? Following.List : Following.OneTopic;
    }

    private ITransport ReadTransport(Target[] targets)
    {
        if (!given.GetValue(options.Http2))
        {
            return new Http1Transport();
        }

        // Publishers use HTTP/1.1 at the same address, and a port without TLS serves only one of the two.
        if (targets.Any(target => target.Url.Scheme != Uri.UriSchemeHttps))
        {
            throw new BenchException("--http2 needs TLS. Give a --url that starts with https://.");
        }

        return new Http2Transport();
    }

    // The random segment keeps this run's topics apart from those of every other run, also for a pattern.
    private string NewTopicPrefix()
    {
        var prefix = given.GetValue(options.Prefix) ?? "bench";
        var segments = prefix.TrimEnd('/').Split('/').Select(Uri.EscapeDataString);
        var runName = RandomNumberGenerator.GetHexString(RunNameLength, lowercase: true);
        return $"{string.Join('/', segments)}/{runName}/";
    }

    private int? ReadCount(Option<string> option, int least, int most)
    {
        if (given.GetValue(option) is not { } text)
        {
            return null;
        }

        if (!int.TryParse(text, CultureInfo.InvariantCulture, out var count) || count < least || count > most)
        {
            throw MustBe(option, $"a whole number from {least} to {most}");
        }

        return count;
    }

    private int? ReadSize()
    {
        if (given.GetValue(options.Size) is not { } text)
        {
            return null;
        }

        var size = Units.ParseSize(text);
        if (size is null or < Label.Length or > (LargestEventMiB << 20))
        {
            throw MustBe(options.Size, $"from {Label.Length} bytes to {LargestEventMiB}MiB, such as 128 or 10KiB");
        }

        return (int)size;
    }

    /// <summary>Returns null for "max", which is how a plan says flat out.</summary>
    private double? ReadRate(double fallback)
    {
        var text = given.GetValue(options.Rate);
        if (text is null)
        {
            return fallback;
        }

        if (text == "max")
        {
            return null;
        }

        var isNumber = double.TryParse(
            text,
            NumberStyles.AllowDecimalPoint,
            CultureInfo.InvariantCulture,
            out var rate
        );
        if (!isNumber || rate is not (>= LowestRate and <= HighestRate))
        {
            throw MustBe(options.Rate, "events a second, from 0.01 to 10000000, or max");
        }

        return rate;
    }

    private TimeSpan? ReadDuration(Option<string> option, bool mayBeZero = false)
    {
        if (given.GetValue(option) is not { } text)
        {
            return null;
        }

        var duration = Units.ParseDuration(text);
        if (duration is null or { TotalDays: > LongestDays } || (duration == TimeSpan.Zero && !mayBeZero))
        {
            var range = mayBeZero ? $"at most {LongestDays}d" : $"above zero and at most {LongestDays}d";
            throw MustBe(option, $"a duration with its unit, such as 500ms, 15s or 10m, {range}");
        }

        return duration;
    }
}
