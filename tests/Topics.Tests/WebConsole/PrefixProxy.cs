using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Topics.Tests.WebConsole;

/// <summary>A reverse proxy that serves a hub under a path, and can lose its way to it.</summary>
internal sealed class PrefixProxy : IAsyncDisposable
{
    private const string Prefix = "/tools/hub";

    private readonly WebApplication _app;
    private readonly HubClient _hub;
    private CancellationTokenSource _link = new();

    private PrefixProxy(HubClient hub)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        (_app, _hub) = (builder.Build(), hub);
        _app.Run(ForwardAsync);
    }

    public string Url => _app.Urls.First() + Prefix;

    public static async Task<PrefixProxy> StartAsync(HubClient hub)
    {
        var proxy = new PrefixProxy(hub);
        await proxy._app.StartAsync();
        return proxy;
    }

    /// <summary>Drops every open response, and answers 502 until mended.</summary>
    public void Cut() => _link.Cancel();

    public void Mend() => _link = new();

    public async ValueTask DisposeAsync()
    {
        Cut();
        await _app.DisposeAsync();
        _link.Dispose();
    }

    private async Task ForwardAsync(HttpContext context)
    {
        var (link, request, target) = (
            _link.Token,
            context.Request,
            context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget
        );
        if (link.IsCancellationRequested || !target.StartsWith(Prefix + "/", StringComparison.Ordinal))
        {
            context.Response.StatusCode = StatusCodes.Status502BadGateway;
            await context.Response.WriteAsync("<h1>Bad gateway</h1>");
            return;
        }

        using var cut = link.Register(context.Abort);
        var body = request.ContentLength is null ? null : new StreamContent(request.Body);
        using var reply = await _hub.SendRawAsync(
            request.Method,
            target[Prefix.Length..],
            body,
            [.. request.Headers.Select(header => $"{header.Key}: {header.Value}")]
        );
        context.Response.StatusCode = (int)reply.StatusCode;
        context.Response.ContentType = reply.Header("Content-Type");
        context.Response.Headers.ContentSecurityPolicy = reply.Header("Content-Security-Policy");
        await reply.Content.CopyToAsync(context.Response.Body, context.RequestAborted);
    }
}
