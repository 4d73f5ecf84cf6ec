using CsCheck;

namespace Topics.Tests.Support;

internal static class Seeded
{
    /// <summary>
    /// Text that is hard on SSE: line ends, field names, spaces, marks, and characters of every length.
    /// </summary>
    public static readonly Gen<string> AwkwardText = Gen.OneOf(
            Gen.OneOf(
                "\n",
                "\r",
                "\r\n",
                "\n\n",
                " ",
                ":",
                "data:",
                "id: 9",
                "event: x",
                "\0",
                "\u0085",
                "\u2028",
                "\uFEFF",
                "\uFFFD",
                "é",
                "日",
                "🎉",
                "\"",
                "\\"
            ),
            Gen.Char[' ', '~'].Select(character => $"{character}"),
            Gen.Char['\u0000', '\uD7FF'].Select(character => $"{character}")
        )
        .Array[0, 24]
        .Select(parts => string.Concat(parts));

    /// <summary>The same cases on every run. CsCheck's own seed fixes only the first case of a sample.</summary>
    public static IEnumerable<T> Cases<T>(this Gen<T> generator, int count)
    {
        var random = new PCG(1, 20_261_221);
        return Enumerable.Range(0, count).Select(_ => generator.Generate(random, null, out Size _));
    }

    public static string WithLineFeeds(this string text) =>
        text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
}
