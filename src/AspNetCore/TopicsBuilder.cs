using System.Security.Claims;
using Topics.AspNetCore.Access;

namespace Topics.AspNetCore;

/// <summary>
/// Says who may use which topics over HTTP. The callbacks run in order for each request that needs a grant, and their
/// grants add up. A stream keeps the grants with which it opened.
/// </summary>
public sealed class TopicsBuilder
{
    private readonly IServiceCollection _services;

    internal TopicsBuilder(IServiceCollection services) => _services = services;

    /// <summary>Gives grants to users who are signed in.</summary>
    /// <param name="grant">Adds what this user may do.</param>
    /// <returns>This builder.</returns>
    /// <example>
    /// <code>
    /// builder.AddTopics().AllowUsers((user, grants) => grants.Add($"subscribe:users/{grants.UserId}/*"));
    /// </code>
    /// </example>
    public TopicsBuilder AllowUsers(Action<ClaimsPrincipal, TopicGrants> grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        return AllowUsers(
            (user, grants) =>
            {
                grant(user, grants);
                return Task.CompletedTask;
            }
        );
    }

    /// <inheritdoc cref="AllowUsers(Action{ClaimsPrincipal, TopicGrants})"/>
    public TopicsBuilder AllowUsers(Func<ClaimsPrincipal, TopicGrants, Task> grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        return AllowAnyone(async grants =>
        {
            var user = grants.HttpContext.User;
            if (user.IsSignedIn())
            {
                await grant(user, grants);
            }
        });
    }

    /// <summary>Gives grants to every caller, whether signed in or not.</summary>
    /// <param name="grant">Adds what this caller may do.</param>
    /// <returns>This builder.</returns>
    public TopicsBuilder AllowAnyone(Action<TopicGrants> grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        return AllowAnyone(grants =>
        {
            grant(grants);
            return Task.CompletedTask;
        });
    }

    /// <inheritdoc cref="AllowAnyone(Action{TopicGrants})"/>
    public TopicsBuilder AllowAnyone(Func<TopicGrants, Task> grant)
    {
        ArgumentNullException.ThrowIfNull(grant);
        _services.AddSingleton(new GrantCallback(grant));
        return this;
    }
}
