using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Topics.Gateway.Requests;

/// <summary>Decodes URLs strictly. The framework's decoders never fail, and silently alter what is not UTF-8.</summary>
internal static class PercentEncoding
{
    // A percent sign and two hexadecimal digits.
    private const int EscapeLength = 3;

    /// <summary>Decodes exactly once, or returns null if the bytes are not UTF-8. A stray '%' stays as it is.</summary>
    public static string? Decode(ReadOnlySpan<char> text, bool plusIsSpace)
    {
        if (!text.ContainsAny('%', '+'))
        {
            return text.ToString();
        }

        // Decoding never lengthens the text, so the result overwrites the bytes that have been read.
        var bytes = Encoding.UTF8.GetBytes(text.ToArray());
        var read = 0;
        var written = 0;
        while (read < bytes.Length)
        {
            if (StartsWithEscape(bytes.AsSpan(read)))
            {
                var digits = bytes.AsSpan(read + 1, EscapeLength - 1);
                bytes[written] = byte.Parse(digits, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);
                read += EscapeLength;
            }
            else
            {
                bytes[written] = plusIsSpace && bytes[read] == '+' ? (byte)' ' : bytes[read];
                read++;
            }

            written++;
        }

        var decoded = bytes.AsSpan(0, written);
        return Utf8.IsValid(decoded) ? Encoding.UTF8.GetString(decoded) : null;
    }

    private static bool StartsWithEscape(ReadOnlySpan<byte> bytes) =>
        bytes is [(byte)'%', var high, var low, ..]
        && char.IsAsciiHexDigit((char)high)
        && char.IsAsciiHexDigit((char)low);
}
