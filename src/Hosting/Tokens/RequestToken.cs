using Topics.Hosting.Refusals;

namespace Topics.Hosting.Tokens;

/// <summary>The two places in which every route accepts a token: a header and a query parameter.</summary>
internal static class RequestToken
{
    public const string Parameter = "access_token";

    /// <summary>The start of the refusal for a request without a token. It ends in mid-sentence.</summary>
    public const string HowToSend =
        $"This needs a token. Send one as 'Authorization: Bearer <token>' or as ?{Parameter}=";

    private const string BearerPrefix = "Bearer ";

    public static string? Find(HttpRequest request) =>
        FromHeader(request) ?? TrimOrNull(request.Query[Parameter].FirstOrDefault());

    /// <summary>A blank value counts as no token.</summary>
    public static string? TrimOrNull(string? value) => string.IsNullOrWhiteSpace(value) ? null : value.Trim();

    /// <summary>The refusal for a request without a token, on a route that accepts no cookie.</summary>
    public static Refusal Missing() => Refusal.NoToken($"{HowToSend}. A cookie only ever subscribes.");

    private static string? FromHeader(HttpRequest request)
    {
        var header = request.Headers.Authorization.ToString();
        if (!header.StartsWith(BearerPrefix, StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        return TrimOrNull(header[BearerPrefix.Length..]);
    }
}
