using System.Globalization;
using System.Text.RegularExpressions;

namespace Topics.Text;

/// <summary>Durations and sizes as people write them in settings, flags and parameters.</summary>
internal static partial class Units
{
    public const string DurationForms = "500ms, 15s, 10m, 24h, 7d or hh:mm:ss";
    public const string SizeForms = "a number of bytes, 64KiB or 1MB";

    private const long LongestMilliseconds = 36_500 * TimeSpan.MillisecondsPerDay;

    // Format takes the first unit that fits, so the largest comes first.
    private static readonly TimeUnit[] TimeUnits =
    [
        new("d", TimeSpan.MillisecondsPerDay),
        new("h", TimeSpan.MillisecondsPerHour),
        new("m", TimeSpan.MillisecondsPerMinute),
        new("s", TimeSpan.MillisecondsPerSecond),
        new("ms", 1),
    ];

    /// <summary>
    /// Reads one of the <see cref="DurationForms"/>, up to 100 years. Anything else gives null, even a bare number.
    /// TimeSpan.Parse would read both 30 and 24:00:00 as days.
    /// </summary>
    public static TimeSpan? ParseDuration(string text)
    {
        var milliseconds = MillisecondsInAmount(text) ?? MillisecondsInClockTime(text);
        if (milliseconds is null or > LongestMilliseconds)
        {
            return null;
        }

        return TimeSpan.FromMilliseconds((long)milliseconds.Value);
    }

    /// <summary>Writes a duration in the largest unit that divides it, except that one day is written as 24h.</summary>
    public static string Format(TimeSpan duration)
    {
        var milliseconds = (long)duration.TotalMilliseconds;
        var allowDays = duration.TotalDays > 1;
        var unit = TimeUnits.First(unit => milliseconds % unit.Milliseconds == 0 && (allowDays || unit.Name != "d"));
        return (milliseconds / unit.Milliseconds).ToString(CultureInfo.InvariantCulture) + unit.Name;
    }

    /// <summary>Reads one of the <see cref="SizeForms"/> as bytes. Anything else gives null.</summary>
    public static long? ParseSize(string text)
    {
        var amount = Amount().Match(text);
        if (!amount.Success || BytesInUnit(amount.Groups["unit"].Value) is not { } unitBytes)
        {
            return null;
        }

        // "1.000" is a thousand in much of the world, so a fraction needs a unit larger than a byte.
        if (unitBytes == 1 && text.Contains('.'))
        {
            return null;
        }

        var bytes = Number(amount, "number") * unitBytes;
        return bytes <= long.MaxValue ? (long)bytes : null;
    }

    private static decimal? MillisecondsInAmount(string text)
    {
        var amount = Amount().Match(text);
        if (!amount.Success)
        {
            return null;
        }

        var unit = Array.Find(TimeUnits, unit => unit.Name == amount.Groups["unit"].Value);
        return unit is null ? null : Number(amount, "number") * unit.Milliseconds;
    }

    private static decimal? MillisecondsInClockTime(string text)
    {
        var time = ClockTime().Match(text);
        if (!time.Success)
        {
            return null;
        }

        return (Number(time, "days") * TimeSpan.MillisecondsPerDay)
            + (Number(time, "hours") * TimeSpan.MillisecondsPerHour)
            + (Number(time, "minutes") * TimeSpan.MillisecondsPerMinute)
            + (Number(time, "seconds") * TimeSpan.MillisecondsPerSecond);
    }

    private static long? BytesInUnit(string unit) =>
        unit.ToUpperInvariant() switch
        {
            "" or "B" => 1,
            "KB" => 1_000,
            "MB" => 1_000_000,
            "GB" => 1_000_000_000,
            "KIB" => 1 << 10,
            "MIB" => 1 << 20,
            "GIB" => 1 << 30,
            _ => null,
        };

    /// <summary>An optional group that was left out counts as zero.</summary>
    private static decimal Number(Match match, string group)
    {
        var digits = match.Groups[group];
        return digits.Success ? decimal.Parse(digits.ValueSpan, CultureInfo.InvariantCulture) : 0;
    }

    // Both patterns limit their digits, so that no product overflows a decimal.
    [GeneratedRegex(@"\A(?<number>[0-9]{1,18}(?:\.[0-9]{1,6})?) ?(?<unit>[A-Za-z]{0,3})\z")]
    private static partial Regex Amount();

    [GeneratedRegex(
        @"\A(?:(?<days>[0-9]{1,5})\.)?(?<hours>[0-9]{1,6})"
            + @":(?<minutes>[0-5][0-9]):(?<seconds>[0-5][0-9](?:\.[0-9]{1,7})?)\z"
    )]
    private static partial Regex ClockTime();

    private sealed record TimeUnit(string Name, long Milliseconds);
}
