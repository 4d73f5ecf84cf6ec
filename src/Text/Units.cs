using System.Globalization;
using System.Text.RegularExpressions;

namespace Topics.Text;

/// <summary>Durations and sizes as people write them in settings, flags and parameters.</summary>
internal static partial class Units
{
    public const string DurationForms = "500ms, 15s, 10m, 24h, 7d or hh:mm:ss";
    public const string SizeForms = "a number of bytes, 64KiB or 1MB";

    public static readonly TimeSpan LongestDuration = TimeSpan.FromDays(36_500);

    private static readonly (string Name, long Milliseconds)[] TimeUnits =
    [
        ("d", 86_400_000),
        ("h", 3_600_000),
        ("m", 60_000),
        ("s", 1000),
        ("ms", 1),
    ];

    /// <summary>Null for anything else, including a bare number. TimeSpan.Parse would read 30 and 24:00:00 as days.</summary>
    public static TimeSpan? ParseDuration(string text)
    {
        decimal milliseconds;
        if (
            Amount().Match(text) is { Success: true } amount
            && Array.Find(TimeUnits, unit => unit.Name == amount.Groups[2].Value) is { Name: not null } found
        )
        {
            milliseconds = Number(amount.Groups[1]) * found.Milliseconds;
        }
        else if (Clock().Match(text) is { Success: true, Groups: var parts })
        {
            milliseconds =
                ((((((Number(parts[1]) * 24) + Number(parts[2])) * 60) + Number(parts[3])) * 60) + Number(parts[4]))
                * 1000;
        }
        else
        {
            return null;
        }

        return milliseconds <= (decimal)LongestDuration.TotalMilliseconds
            ? TimeSpan.FromMilliseconds((long)milliseconds)
            : null;
    }

    public static string Format(TimeSpan duration)
    {
        var milliseconds = (long)duration.TotalMilliseconds;
        var (name, size) = Array.Find(TimeUnits, unit =>
            milliseconds % unit.Milliseconds == 0 && (unit.Name != "d" || duration.TotalDays > 1)
        );
        return (milliseconds / size).ToString(CultureInfo.InvariantCulture) + name;
    }

    public static long? ParseSize(string text)
    {
        var amount = Amount().Match(text);
        long? unit = !amount.Success
            ? null
            : amount.Groups[2].Value.ToUpperInvariant() switch
            {
                "" or "B" => 1,
                "KB" => 1000,
                "MB" => 1000_000,
                "GB" => 1000_000_000,
                "KIB" => 1 << 10,
                "MIB" => 1 << 20,
                "GIB" => 1 << 30,
                _ => null,
            };

        // "1.000" is a thousand in much of the world, so a fraction needs a unit.
        var ambiguous = unit == 1 && text.Contains('.');
        return !ambiguous && Number(amount.Groups[1]) * unit is { } bytes && bytes <= long.MaxValue
            ? (long)bytes
            : null;
    }

    private static decimal Number(Group digits) =>
        digits.Success ? decimal.Parse(digits.ValueSpan, CultureInfo.InvariantCulture) : 0;

    [GeneratedRegex(@"\A([0-9]{1,18}(?:\.[0-9]{1,6})?) ?([A-Za-z]{0,3})\z")]
    private static partial Regex Amount();

    [GeneratedRegex(@"\A(?:([0-9]{1,5})\.)?([0-9]{1,6}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]{1,7})?)\z")]
    private static partial Regex Clock();
}
