using System.Diagnostics.Metrics;
using Microsoft.AspNetCore.Http.Features;
using Topics.AspNetCore.Nodes;
using Topics.AspNetCore.Requests;
using Topics.Hosting.Refusals;

namespace Topics.AspNetCore.Routing;

/// <summary>The app's one endpoint for all that is below the prefix. It hands each request to the node.</summary>
internal sealed class HubEndpoint(NodeKeeper keeper, IMeterFactory meters)
{
    private readonly Problems _problems = new(meters);

    public async Task ServeAsync(HttpContext context)
    {
        var hubView = HubPath.ViewOf(context);
        if (!hubView.Path.HasValue)
        {
            RedirectToConsole(context);
            return;
        }

        Node node;
        try
        {
            node = await keeper.FindAsync();
        }
        catch (Refusal refusal)
        {
            await RefuseAsync(context, refusal);
            return;
        }

        await AppCors.NoteAsync(context);

        // IIS, and middleware that compresses, would otherwise hold events back.
        context.Features.GetRequiredFeature<IHttpResponseBodyFeature>().DisableBuffering();
        context.Features.Set(RequestView.Of(context));
        await hubView.RunAsync(context, node.Pipeline);
    }

    // The console's links are relative, so its address must end in a slash. The redirect is relative too, so that it
    // holds behind a proxy.
    private static void RedirectToConsole(HttpContext context)
    {
        var path = (context.Request.PathBase + context.Request.Path).ToUriComponent();
        var lastSegment = path[(path.LastIndexOf('/') + 1)..];
        context.Response.Redirect($"./{lastSegment}/{context.Request.QueryString}");
    }

    private Task RefuseAsync(HttpContext context, Refusal refusal)
    {
        // A browser gives a stream up for good on any status but 200, and comes back after a broken connection.
        if (context.Request.Headers.Accept == "text/event-stream")
        {
            context.Abort();
            return Task.CompletedTask;
        }

        return _problems.SendAsync(context.Response, refusal);
    }
}
