using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Topics.Gateway.Requests;

internal static class PercentEncoding
{
    /// <summary>Decodes exactly once, or returns null if the bytes are not UTF-8. The framework's decoders never fail; they alter.</summary>
    public static string? Decode(ReadOnlySpan<char> text, bool plusIsSpace)
    {
        if (!text.ContainsAny('%', '+'))
        {
            return text.ToString();
        }

        var bytes = Encoding.UTF8.GetBytes(text.ToArray());
        var length = 0;
        for (var index = 0; index < bytes.Length; index++)
        {
            var next = plusIsSpace && bytes[index] == '+' ? (byte)' ' : bytes[index];
            if (
                next == '%'
                && index + 2 < bytes.Length
                && char.IsAsciiHexDigit((char)bytes[index + 1])
                && char.IsAsciiHexDigit((char)bytes[index + 2])
            )
            {
                next = byte.Parse(
                    bytes.AsSpan(index + 1, 2),
                    NumberStyles.AllowHexSpecifier,
                    CultureInfo.InvariantCulture
                );
                index += 2;
            }

            bytes[length++] = next;
        }

        return Utf8.IsValid(bytes.AsSpan(0, length)) ? Encoding.UTF8.GetString(bytes, 0, length) : null;
    }
}
