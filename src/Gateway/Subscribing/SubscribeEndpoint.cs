using Topics.Gateway.Framing;
using Topics.Gateway.Presence;
using Topics.Gateway.Reading;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>Handles <c>GET /subscribe/&lt;topics&gt;</c>.</summary>
internal sealed class SubscribeEndpoint(
    StreamRunner runner,
    PartOpener opener,
    StreamServices services,
    ResponseAborter aborter,
    HubSettings settings
)
{
    public Task SubscribeAsync(HttpContext context)
    {
        var part = Read(context);
        return runner.RunAsync(context, part.Options, stream => StartAsync(stream, part));
    }

    /// <summary>
    /// A browser gives up for good on any status but 200, so a passing fault is a stream that ends at once.
    /// </summary>
    public Task? TryAskToComeBack(HttpContext context, Refusal refusal)
    {
        if (refusal.Status != StatusCodes.Status503ServiceUnavailable)
        {
            return null;
        }

        var options = OptionsIfValid(context);
        return options?.Form is Form.Sse or Form.SseEnvelope
            ? AskToComeBackAsync(context, options.Value, refusal)
            : null;
    }

    private static StreamOptions? OptionsIfValid(HttpContext context)
    {
        try
        {
            return StreamOptions.Of(context);
        }
        catch (Refusal)
        {
            return null;
        }
    }

    private Part Read(HttpContext context)
    {
        var selection = context.Selected(settings.Limits.MaxTopicsPerStream);
        var options = StreamOptions.Of(context);
        var start = StartParameters.Read(context, StartKind.Now, services.Time);
        var presence = PresenceRequest.Read(context, Query.Of(context), selection, settings);
        var hasNoNotices = options.Form is Form.Plain or Form.Text;
        if (presence is { Watches: true } && hasNoNotices)
        {
            throw Refusal.BadParameter("This format has no notices, so it cannot show presence. Use SSE or NDJSON.");
        }

        return new Part(selection, start, presence, options);
    }

    private async Task<IStreamRenderer?> StartAsync(OpenStream stream, Part part)
    {
        var renderer = await opener.StartAsync(stream, opener.Join(stream, part));
        return renderer.IsFinished ? null : renderer;
    }

    private async Task AskToComeBackAsync(HttpContext context, StreamOptions options, Refusal refusal)
    {
        // Some clients forget their id at a block that has none.
        var heldId = StartParameters.LastEventId(context);
        var isValid = heldId is not null && EventIds.Decode(heldId).Count > 0;
        var id = isValid ? heldId : null;
        var notice = Notice.For(refusal);
        var retry = services.RetryAfter(notice) ?? services.SpreadRetry();
        var farewell = Blocks.Notice(Form.Sse, notice, id, time: 0, retry);
        StreamFormat.SetHeaders(context.Response, Form.Sse);
        await context.Response.BodyWriter.WriteAsync(farewell);
        if (options.AbortsAtFarewell)
        {
            await aborter.AbortAsync(context);
        }
    }
}
