using System.Text;

namespace Topics.Client.Http;

/// <summary>UTF-8 that throws on half of a surrogate pair, which other encoders silently turn into U+FFFD.</summary>
internal static class StrictUtf8
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public static byte[] Encode(string text) => Utf8.GetBytes(text);

    public static void ThrowIfInvalid(string text) => _ = Utf8.GetByteCount(text);
}
