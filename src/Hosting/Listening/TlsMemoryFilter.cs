using Microsoft.AspNetCore.Server.Kestrel.Core.Features;

namespace Topics.Hosting.Listening;

/// <summary>
/// Applies <see cref="OpenSslBuffers"/> at each request over TLS, since a renewed certificate brings a new context.
/// </summary>
internal sealed class TlsMemoryFilter : IStartupFilter
{
    public Action<IApplicationBuilder> Configure(Action<IApplicationBuilder> next) =>
        app =>
        {
            app.Use(ServeAsync);
            next(app);
        };

    private static Task ServeAsync(HttpContext context, RequestDelegate next)
    {
        if (context.Request.IsHttps && context.Features.Get<ISslStreamFeature>() is { } tls)
        {
            OpenSslBuffers.ReleaseForLaterConnections(tls.SslStream);
        }

        return next(context);
    }
}
