using System.Collections.Frozen;
using System.Reflection;
using System.Security.Cryptography;
using Microsoft.Net.Http.Headers;

namespace Topics.Gateway.WebConsole;

/// <summary>
/// The files of the Assets folder and the JavaScript client, which the build embeds. They are loaded on first use.
/// </summary>
internal static class WebConsoleFiles
{
    private const string ResourcePrefix = "console/";
    private const int ETagBytes = 12;

    private static readonly Lazy<FrozenDictionary<string, IResult>> Loaded = new(LoadAll);

    /// <summary>Each file as a result that sends it, or answers 304 if the browser's copy is current.</summary>
    public static FrozenDictionary<string, IResult> ByName => Loaded.Value;

    private static Assembly Assembly => typeof(WebConsoleFiles).Assembly;

    private static FrozenDictionary<string, IResult> LoadAll() =>
        Assembly
            .GetManifestResourceNames()
            .Where(name => name.StartsWith(ResourcePrefix, StringComparison.Ordinal))
            .ToFrozenDictionary(name => name[ResourcePrefix.Length..], Load);

    private static IResult Load(string name)
    {
        using var resource = Assembly.GetManifestResourceStream(name)!;
        var bytes = new byte[resource.Length];
        resource.ReadExactly(bytes);
        var hash = Convert.ToHexStringLower(SHA256.HashData(bytes), 0, ETagBytes);
        return Results.Bytes(bytes, ContentTypeOf(name), entityTag: new EntityTagHeaderValue($"\"{hash}\""));
    }

    private static string ContentTypeOf(string name) =>
        Path.GetExtension(name) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".js" => "text/javascript; charset=utf-8",
            ".svg" => "image/svg+xml",
            _ => "application/octet-stream",
        };
}
