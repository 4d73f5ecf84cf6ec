using System.Globalization;
using Topics.Gateway.Cluster;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Revocations;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;
using Topics.Text;

namespace Topics.Gateway.Administration;

/// <summary>Handles the routes under /revocations.</summary>
internal sealed class RevocationEndpoints(TopicCalls calls, ClusterWatch watch, TimeProvider time)
{
    public const int DefaultDays = 30;

    private const int LongestUser = 1024;

    public async Task RevokeAsync(HttpContext context)
    {
        var user = ReadUser(context);
        var duration = ReadDuration(Query.Of(context));
        if (watch.HasOldSilo)
        {
            throw Refusal.Unavailable(
                "A silo is still of version 0.1, so not every gateway would learn of this. Upgrade all silos first."
            );
        }

        // An iat counts whole seconds, so only the next second tells later tokens from earlier ones.
        var before = time.GetUtcNow().ToUnixTimeSeconds() + 1;
        var revocation = new Revocation(user, before, Until: before + (long)Math.Ceiling(duration.TotalSeconds));
        await StoreAsync(revocation);
        await WaitUntilAsync(DateTimeOffset.FromUnixTimeSeconds(before), context.RequestAborted);
        await context.Response.ReplyAsync(
            new RevocationReply(user, Format(revocation.Before), Format(revocation.Until))
        );
    }

    public async Task LiftAsync(HttpContext context)
    {
        await StoreAsync(Revocation.None(ReadUser(context)));
        context.Response.StatusCode = StatusCodes.Status204NoContent;
    }

    public async Task ListAsync(HttpContext context)
    {
        var query = Query.Of(context);
        var prefix = query.One("prefix") ?? "";
        var after = query.One("after") ?? "";
        var paging = Paging.Of(query);
        var page = await calls.RetryAsync(
            grains => Revocations(grains).ListAsync(prefix, after, paging.ToAskFor),
            ClusterWatch.Patience
        );
        var found = Array.ConvertAll(page.Revocations, revocation => revocation.User);
        var (users, next) = paging.Cut(found, user => user);
        await context.Response.ReplyAsync(new RevocationsReply(users, next));
    }

    private static IRevocationsGrain Revocations(IGrainFactory grains) => grains.GetGrain<IRevocationsGrain>(0);

    private static string Format(long unixSeconds) =>
        DateTimeOffset.FromUnixTimeSeconds(unixSeconds).ToString("yyyy-MM-ddTHH:mm:ssZ", CultureInfo.InvariantCulture);

    // A user is any text, and is compared exactly as the token has it.
    private static string ReadUser(HttpContext context)
    {
        var user = context.PathAfterRoute();
        if (user is not { Length: > 0 and <= LongestUser })
        {
            throw Refusal.BadParameter(
                $"Name the user in 1 to {LongestUser} characters, encoded as encodeURIComponent does: /revocations/ann."
            );
        }

        return user;
    }

    private static TimeSpan ReadDuration(Query query)
    {
        if (query.One("for") is not { } text)
        {
            return TimeSpan.FromDays(DefaultDays);
        }

        if (Units.ParseDuration(text) is not { Ticks: > 0 } duration)
        {
            throw Query.Bad("for", text, $"a duration of 1 ms to 100 years, with its unit: {Units.DurationForms}");
        }

        return duration;
    }

    private async Task StoreAsync(Revocation revocation)
    {
        var hadRoom = await calls.RetryAsync(
            grains => Revocations(grains).SetAsync(revocation),
            TopicCalls.WritePatience
        );
        if (!hadRoom)
        {
            throw GatewayRefusal.TooLarge(
                $"The hub holds its limit of {Revocation.MostKept} revocations. "
                    + "Lift some, and set ?for= to no more than your tokens last."
            );
        }
    }

    // A timer may fire a moment early, so the time is read again.
    private async Task WaitUntilAsync(DateTimeOffset moment, CancellationToken cancellation)
    {
        var left = moment - time.GetUtcNow();
        while (left > TimeSpan.Zero)
        {
            await Task.Delay(left + TimeSpan.FromMilliseconds(1), time, cancellation);
            left = moment - time.GetUtcNow();
        }
    }
}
