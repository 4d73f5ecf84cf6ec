using System.ComponentModel;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;

namespace Topics.AspNetCore;

/// <summary>
/// A grant that is written as an interpolated string. It keeps the values apart from the text around them. Only the
/// compiler uses its members.
/// </summary>
[InterpolatedStringHandler, EditorBrowsable(EditorBrowsableState.Never)]
public sealed class InterpolatedGrant
{
    private readonly StringBuilder _template;
    private readonly List<string> _values;

    /// <summary>Starts a grant.</summary>
    public InterpolatedGrant(int literalLength, int formattedCount)
    {
        _template = new StringBuilder(literalLength);
        _values = new List<string>(formattedCount);
    }

    /// <summary>The text, with <c>{0}</c>, <c>{1}</c> and so on for the values.</summary>
    internal string Template => _template.ToString();

    internal string[] Values => [.. _values];

    /// <summary>Adds text that the program wrote.</summary>
    public void AppendLiteral(string text) => _template.Append(text);

    /// <summary>Adds a value, in the invariant culture.</summary>
    public void AppendFormatted<T>(T value, string? format = null)
    {
        var text = value is IFormattable formattable
            ? formattable.ToString(format, CultureInfo.InvariantCulture)
            : value?.ToString();
        _template.Append('{').Append(_values.Count).Append('}');
        _values.Add(text ?? "");
    }
}
