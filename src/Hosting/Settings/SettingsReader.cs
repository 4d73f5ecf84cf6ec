using System.Globalization;
using Topics.Hosting.Lifetime;
using Topics.Text;

namespace Topics.Hosting.Settings;

/// <summary>Reads the <c>Topics</c> section, collecting every mistake. A key that nothing asked for is one too.</summary>
internal sealed class SettingsReader(IConfiguration configuration)
{
    private readonly IConfigurationSection _section = configuration.GetSection("Topics");
    private readonly HashSet<string> _known = new(StringComparer.OrdinalIgnoreCase),
        _lists = new(StringComparer.OrdinalIgnoreCase);
    private readonly List<string> _mistakes = [];

    /// <summary>An empty value counts as absent, since that is what an unset variable in a template gives.</summary>
    public string? Text(string key)
    {
        _known.Add(key);
        return _section[key]?.Trim() is { Length: > 0 } text ? text : null;
    }

    /// <summary>Comma-separated, or an array in a JSON file.</summary>
    public string[] List(string key)
    {
        _lists.Add(key);
        var items = Text(key)?.Split(',') ?? _section.GetSection(key).GetChildren().Select(item => item.Value ?? "");
        return [.. items.Select(item => item.Trim()).Where(item => item.Length > 0)];
    }

    public T[] List<T>(string key, Func<string, T?> parse, string expected)
        where T : class => [.. List(key).Select(item => Checked(key, item, parse(item), expected)).OfType<T>()];

    public T? Value<T>(string key, Func<string, T?> parse, string expected) =>
        Text(key) is { } text ? Checked(key, text, parse(text), expected) : default;

    public bool Flag(string key) =>
        Value(key, text => bool.TryParse(text, out var flag) ? flag : (bool?)null, "true or false") ?? false;

    public int Count(string key, int fallback, int most = int.MaxValue) =>
        Value(
            key,
            text =>
                int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var count)
                && count >= 1
                && count <= most
                    ? count
                    : (int?)null,
            $"a whole number from 1 to {most}"
        ) ?? fallback;

    public long Size(string key, long fallback, int mostMiB = 1 << 30) =>
        Value(
            key,
            text => Units.ParseSize(text) is >= 1 and var size && size <= (long)mostMiB << 20 ? size : (long?)null,
            Units.SizeForms + (mostMiB < 1 << 30 ? $", up to {mostMiB}MiB" : "")
        ) ?? fallback;

    public TimeSpan? Duration(string key, int mostDays = int.MaxValue) =>
        Value(
            key,
            text =>
                Units.ParseDuration(text) is { Ticks: > 0 } duration && duration.TotalDays <= mostDays
                    ? duration
                    : (TimeSpan?)null,
            $"a duration above zero{(mostDays < int.MaxValue ? $" and up to {mostDays}d" : "")} with its unit: {Units.DurationForms}"
        );

    public string? File(string key) =>
        Value(key, path => System.IO.File.Exists(path) ? path : null, "the path of a file that exists");

    /// <summary>For a rule across settings, or a value that must not be echoed.</summary>
    public void Require(bool holds, string key, string otherwise)
    {
        if (!holds)
        {
            _mistakes.Add($"Topics:{key} {otherwise}.");
        }
    }

    public void ThrowIfMistaken()
    {
        foreach (var (key, value) in _section.AsEnumerable(makePathsRelative: true))
        {
            var inList =
                ConfigurationPath.GetParentPath(key) is { } parent
                && _lists.Contains(parent)
                && key[(parent.Length + 1)..].All(char.IsAsciiDigit);
            var emptyGroup =
                string.IsNullOrEmpty(value)
                && _known.Any(known => known.StartsWith(key + ":", StringComparison.OrdinalIgnoreCase));
            Require(
                value is null || inList || emptyGroup || _known.Contains(key),
                key,
                $"is not a setting. Did you mean Topics:{Nearest(key)}? See docs/settings.md"
            );
        }

        if (_mistakes.Count > 0)
        {
            throw new StartException(string.Join(Environment.NewLine, _mistakes));
        }
    }

    private T? Checked<T>(string key, string text, T? value, string expected)
    {
        Require(value is not null, key, $"is '{text}', but must be {expected}");
        return value;
    }

    // By shared pairs of letters, which also finds a key that is right but in the wrong group.
    private string? Nearest(string key)
    {
        static IEnumerable<(char, char)> Pairs(string text) =>
            text.ToUpperInvariant().Zip(text.ToUpperInvariant().Skip(1));
        return _known.MaxBy(known => Pairs(known).Intersect(Pairs(key)).Count() / (double)(known.Length + key.Length));
    }
}
