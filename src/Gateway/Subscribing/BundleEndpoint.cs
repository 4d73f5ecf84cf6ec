using System.Text.Json;
using Topics.Gateway.Presence;
using Topics.Gateway.Reading;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>
/// Handles <c>POST /subscribe/</c>, which carries several subscriptions on one stream. Each is a part with a start and
/// ids of its own, so parts may overlap. A part that is invalid or not allowed is refused alone.
/// </summary>
internal sealed class BundleEndpoint(
    StreamRunner runner,
    PartOpener opener,
    StreamServices services,
    PendingBytes pending,
    Problems problems,
    HubSettings settings,
    Shutdown shutdown
)
{
    private const int LargestBody = 1 << 20;

    // A bundle stands for the streams of all of a browser's tabs.
    private const int StreamsInABundle = 10;

    private int MostTopics => StreamsInABundle * settings.Limits.MaxTopicsPerStream;

    // Parts past the limit on topics are refused one by one, and that needs a bound too.
    private int MostParts => 2 * MostTopics;

    public async Task SubscribeAsync(HttpContext context)
    {
        var targets = await ReadTargetsAsync(context);
        if (targets.Length > MostParts)
        {
            throw TooManyTopics();
        }

        await runner.RunAsync(context, StreamOptions.Bundle, stream => StartAsync(context, stream, targets));
    }

    private static Refusal TooLarge() =>
        GatewayRefusal.TooLarge($"The list of subscriptions is larger than {LargestBody} bytes. Open a second stream.");

    private static Refusal NotAList() =>
        GatewayRefusal.BadBody(
            """The body is not a JSON array of one or more strings. Send one such as ["news","orders/*?since=all"]."""
        );

    private async Task<string[]> ReadTargetsAsync(HttpContext context)
    {
        using var share = pending.Open();
        using var body = new RequestBody(context.Request);
        var json = await body.ReadAllAsync(LargestBody, share, TooLarge, shutdown.Draining);
        try
        {
            var targets = JsonSerializer.Deserialize<string[]>(json);
            if (targets is null or [] || Array.Exists(targets, target => target is null))
            {
                throw NotAList();
            }

            return targets;
        }
        catch (JsonException)
        {
            throw NotAList();
        }
    }

    // A target is what follows /subscribe/ in a GET.
    private Part ReadPart(HttpContext context, string target, int index, int topicsLeft)
    {
        var pathAndQuery = target.Split('?', 2);
        var query = new Query(pathAndQuery.ElementAtOrDefault(1));
        var selection = context.Selected(pathAndQuery[0], settings.Limits.MaxTopicsPerStream);
        if (selection.Count > topicsLeft)
        {
            throw TooManyTopics();
        }

        return new Part(
            selection,
            StartParameters.Read(query, StartKind.Now, services.Time),
            PresenceRequest.Read(context, query, selection, settings),
            StreamOptions.OfPart(query, index)
        );
    }

    private async Task<IStreamRenderer?> StartAsync(HttpContext context, OpenStream stream, string[] targets)
    {
        // All join before any starts, so that a fault never releases the stream under a part that is still starting.
        List<JoinedPart> joined = [];
        Dictionary<int, Refusal> refusals = [];
        var topicsLeft = MostTopics;
        foreach (var (index, target) in targets.Index())
        {
            try
            {
                var part = ReadPart(context, target, index, topicsLeft);
                joined.Add(opener.Join(stream, part));
                topicsLeft -= part.Selection.Count;
            }
            catch (Refusal refusal) when (refusal.Status < StatusCodes.Status500InternalServerError)
            {
                problems.Count(refusal);
                refusals.Add(index, refusal);
            }
        }

        var renderers = await Task.WhenAll(joined.Select(part => opener.StartAsync(stream, part)));
        return new BundleRenderer(renderers, refusals, services);
    }

    private Refusal TooManyTopics() =>
        GatewayRefusal.TooManyTopics(
            $"The subscriptions of one connection may name {MostTopics} topics in all. "
                + "Use a pattern, or raise Topics:Limits:MaxTopicsPerStream."
        );
}
