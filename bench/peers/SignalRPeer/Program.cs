// An ordinary SignalR app on its Redis backplane. With the argument "bench" it is the load tester for that app instead:
// the code of `topics bench`, with subscribers that speak SignalR.
using System.CommandLine;
using Microsoft.AspNetCore.SignalR;
using SignalRPeer;
using Topics.Bench;

if (args is ["bench", ..])
{
    var root = new RootCommand { BenchCommand.Create(ownsProcess: true, new SignalRTransport()) };
    return await root.Parse(args).InvokeAsync();
}

var builder = WebApplication.CreateBuilder(args);
builder.Logging.SetMinimumLevel(LogLevel.Warning);
var redis = builder.Configuration["Redis"] ?? throw new InvalidOperationException("Give --redis host:port.");
builder.Services.AddSignalR().AddStackExchangeRedis(redis);

var app = builder.Build();
app.MapHub<EventsHub>("/events");
app.MapGet("/readyz", () => "ok");
app.MapPost("/publish/{**topic}", async (string topic, HttpRequest request, IHubContext<EventsHub> hub) =>
{
    using var body = new StreamReader(request.Body);
    var data = await body.ReadToEndAsync();
    await hub.Clients.Group(topic).SendAsync("event", data);
});
await app.RunAsync();
return 0;
