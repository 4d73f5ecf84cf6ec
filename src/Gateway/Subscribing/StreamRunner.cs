using Topics.Gateway.Access;
using Topics.Gateway.Framing;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Subscribing;

/// <summary>Turns a request into a stream: it admits it, sends its headers and opening, and sets it running.</summary>
internal sealed class StreamRunner(StreamServices services, ResponseAborter aborter, HubSettings settings)
{
    /// <param name="context">The request.</param>
    /// <param name="options">Only the form and the way of ending count here.</param>
    /// <param name="subscribe">Puts the parts in place. It gives null if there is nothing left to read.</param>
    public async Task RunAsync(
        HttpContext context,
        StreamOptions options,
        Func<OpenStream, Task<IStreamRenderer?>> subscribe
    )
    {
        var stream = new OpenStream(services);
        var response = new ResponseOutput(context);
        IStreamRenderer? renderer;
        SocketOutput? socket = null;
        try
        {
            Admit(context, stream);
            renderer = await subscribe(stream);
            if (renderer is not null)
            {
                stream.Opening(response);
                socket = await OpenAsync(context, options, renderer);
            }
        }
        catch
        {
            Abandon(stream, response);
            throw;
        }

        if (renderer is null)
        {
            context.Response.StatusCode = StatusCodes.Status204NoContent;
            context.Response.Headers.CacheControl = "no-store";
            Abandon(stream, response);
        }
        else if (socket is null)
        {
            await RunInRequestAsync(context, stream, renderer, response);
        }
        else
        {
            // The stream lives on without its request, so Kestrel can let go of that.
            stream.Run(renderer, socket);
            response.Close(cut: true);
        }
    }

    private static void Abandon(OpenStream stream, ResponseOutput response)
    {
        stream.Release();
        response.Close(cut: false);
    }

    private void Admit(HttpContext context, OpenStream stream)
    {
        services.Readers.Add(stream, context);
        stream.EndAfter(context.Caller().Expires - services.Time.GetUtcNow(), Notice.TokenExpired);
        stream.EndAfter(services.SpreadLifetime(), Notice.Lifetime);
        services.Clocked.VisitSoon(stream);
    }

    // Sends the headers and the opening. Returns the connection if it has been taken over from Kestrel.
    private async Task<SocketOutput?> OpenAsync(HttpContext context, StreamOptions options, IStreamRenderer renderer)
    {
        var takesOver = TakesOver(context, options);
        StreamFormat.SetHeaders(context.Response, options.Form);
        context.Response.Headers.Connection = takesOver ? "close" : null;
        await context.Response.BodyWriter.WriteAsync(renderer.Opening());
        return takesOver ? SocketOutput.TryTakeOver(context) : null;
    }

    // After "Connection: close" Node's fetch takes any end of the connection for the end of the response. So a stream
    // that tells of trouble by aborting stays in Kestrel, where it need not say that.
    private bool TakesOver(HttpContext context, StreamOptions options) =>
        settings.Stream.TakeOverSockets && !options.AbortsAtFarewell && SocketOutput.CanTakeOver(context);

    private async Task RunInRequestAsync(
        HttpContext context,
        OpenStream stream,
        IStreamRenderer renderer,
        ResponseOutput response
    )
    {
        stream.Run(renderer, response);
        await response.WaitUntilClosedAsync();
        if (stream.WasDropped)
        {
            aborter.CutConnectionIfDraining(context);
        }

        if (renderer.Aborts)
        {
            await aborter.AbortAsync(context);
        }
    }
}
