using System.Diagnostics.CodeAnalysis;
using Topics.Hosting.Settings;

namespace Topics.AspNetCore;

/// <summary>
/// What one request may do. A grant is <c>subscribe:&lt;pattern&gt;</c>, <c>publish:&lt;pattern&gt;</c>, <c>metrics</c>
/// or <c>admin</c>, and a pattern is a topic's name, <c>prefix/*</c> or <c>*</c>. It is not thread-safe.
/// </summary>
public sealed partial class TopicGrants
{
    private readonly List<string> _grants = [];
    private readonly ILogger _logger;

    internal TopicGrants(HttpContext context, string? userId, ILogger logger)
    {
        HttpContext = context;
        UserId = userId;
        _logger = logger;
    }

    /// <summary>The request, with the app's services and route values.</summary>
    public HttpContext HttpContext { get; }

    /// <summary>
    /// Names the user for presence, quotas and revocation. It starts as the claim that <c>Topics:Auth:UserClaim</c>
    /// names, which by default is <c>sub</c>, else the name identifier, else the name. It is null for a visitor.
    /// </summary>
    public string? UserId { get; set; }

    internal string[] All => [.. _grants];

    /// <summary>Adds a grant that is a constant, such as <c>"subscribe:news/*"</c>.</summary>
    /// <param name="grant">One grant. To put values in it, write an interpolated string in the call.</param>
    /// <exception cref="ArgumentException">The text is not one grant, or is not a constant.</exception>
    public void Add([ConstantExpected] string grant)
    {
        ArgumentNullException.ThrowIfNull(grant);

        // The runtime interns constants. In text that was joined while running, a user's name could be a star.
        if (!ReferenceEquals(string.IsInterned(grant), grant))
        {
            throw new ArgumentException(
                "This grant was put together before the call, so its values cannot be checked. "
                    + "Write it in the call, as in Add($\"subscribe:users/{id}/*\"), or use AddTrusted.",
                nameof(grant)
            );
        }

        Fill(grant, values: []);
    }

    /// <summary>
    /// Adds a grant with values in it, such as <c>$"subscribe:users/{id}/*"</c>. A value can never widen the grant:
    /// unless each is exactly one valid segment of a name, the grant is left out and a warning is logged.
    /// </summary>
    /// <param name="grant">One grant, with at most one value in each segment of its pattern.</param>
    /// <exception cref="ArgumentException">The text around the values is not one grant.</exception>
    public void Add(InterpolatedGrant grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        Fill(grant.Template, grant.Values);
    }

    /// <summary>
    /// Adds a grant that was put together elsewhere, as in the app's settings. A <c>*</c> or <c>/</c> in it has its
    /// full meaning, so it must hold no text that a user chose.
    /// </summary>
    /// <param name="grant">One grant.</param>
    /// <exception cref="ArgumentException">The text is not one grant.</exception>
    public void AddTrusted(string grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        Fill(grant, values: []);
    }

    private void Fill(string grant, string[] values)
    {
        var template = GrantTemplate.Parse(grant);
        if (template is null || template.ClaimNames.Length != values.Length)
        {
            throw new ArgumentException(
                $"'{grant}' is not a grant. Write one of admin, metrics, subscribe:<pattern> and publish:<pattern>, "
                    + "with at most one value in each segment of the pattern, as in $\"subscribe:users/{id}/*\".",
                nameof(grant)
            );
        }

        if (template.Fill(values) is { } filled)
        {
            _grants.Add(filled);
        }
        else
        {
            LogLeftOut(_logger, grant);
        }
    }

    [LoggerMessage(
        LogLevel.Warning,
        "The grant {Grant} was left out, because a value in it is empty or is not one segment of a topic's name. "
            + "Use an id that has no white space, slash or reserved character"
    )]
    private static partial void LogLeftOut(ILogger logger, string grant);
}
