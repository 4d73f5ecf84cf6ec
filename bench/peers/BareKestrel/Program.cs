// The least that an app on Kestrel can do to serve Server-Sent Events. It has no routing, logging, storage, resuming or
// heartbeats, so what it costs is what Kestrel costs.
using System.Collections.Concurrent;
using BareKestrel;

var builder = WebApplication.CreateSlimBuilder(args);
builder.Logging.ClearProviders();
builder.WebHost.UseKestrelHttpsConfiguration();

// As in the hub, since it is Kestrel's cheapest way to send.
builder.WebHost.UseSockets(sockets => sockets.UnsafePreferInlineScheduling = true);

var topics = new ConcurrentDictionary<PathString, Topic>();
var app = builder.Build();
app.Run(context =>
{
    if (context.Request.Path.StartsWithSegments("/subscribe", out var name))
    {
        return TopicNamed(name).SubscribeAsync(context);
    }

    if (context.Request.Path.StartsWithSegments("/publish", out name))
    {
        return TopicNamed(name).PublishAsync(context);
    }

    // Any other path answers the script that waits for this app to start.
    return context.Response.WriteAsync("ok");
});
app.Run();

Topic TopicNamed(PathString name) => topics.GetOrAdd(name, _ => new Topic());
