using System.IO.Compression;
using System.Text;

namespace Topics.Tests.Publishing;

internal static class Bodies
{
    public static byte[] Gzip(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }

    /// <summary>One text as editors and shells save it, each with the headers that go with it.</summary>
    public static IEnumerable<(byte[] Body, string[] Headers)> AsSaved(string text)
    {
        foreach (
            var variant in new[]
            {
                text,
                text.Replace("\n", "\r\n", StringComparison.Ordinal),
                text.Replace('\n', '\r'),
            }
        )
        {
            yield return (Encoding.UTF8.GetBytes(variant), []);
            yield return (Gzip(Encoding.UTF8.GetBytes(variant)), ["Content-Encoding: gzip"]);
            yield return (Encoding.Latin1.GetBytes(variant), ["Content-Type: text/plain; charset=\"Windows-1252\""]);
            foreach (
                var encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32 }
            )
            {
                yield return (
                    [.. encoding.Preamble, .. encoding.GetBytes(variant)],
                    ["Content-Type: text/plain; charset=utf-8"]
                );
            }
        }
    }
}
