using System.Globalization;
using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Topics.AspNetCore;

namespace Topics.Tests.Embedding;

/// <summary>What a test's app does, besides signing users in with a cookie.</summary>
internal sealed record AppPlan
{
    /// <summary>Under Topics, as in "Retention:MaxEvents=5".</summary>
    public string[] Settings { get; init; } = [];

    public Action<WebApplicationBuilder> Build { get; init; } = _ => { };

    public Action<TopicsBuilder> Allow { get; init; } = topics => topics.AllowAnyone(grants => grants.Add("admin"));

    public Action<WebApplication> Map { get; init; } = app => app.MapTopics("/events");

    /// <summary>Where clients find the hub.</summary>
    public string Prefix { get; init; } = "/events";
}

/// <summary>An app with a hub inside, in this process and on real Kestrel. It is a client of the app's root.</summary>
internal sealed class TestApp(WebApplication app, AppPlan plan, TempFolder folder, TestLog log)
    : HubClient(app.Urls.First()),
        IAsyncDisposable
{
    public HubClient Hub { get; } = new(app.Urls.First() + plan.Prefix);

    public IServiceProvider Services => app.Services;

    public ITopicPublisher Publisher => Services.GetRequiredService<ITopicPublisher>();

    public TestLog Log => log;

    public TempFolder Folder => folder;

    public static WebApplicationBuilder CreateBuilder(TempFolder folder, params string[] settings)
    {
        string[] all = ["Limits:MaxStreams=10000", .. settings];
        var builder = WebApplication.CreateBuilder(
            new WebApplicationOptions
            {
                ContentRootPath = folder.Path,

                // As in development, so that the container checks its services and their scopes.
                EnvironmentName = Environments.Development,
                Args =
                [
                    "--urls=http://127.0.0.1:0",
                    "--hostBuilder:reloadConfigOnChange=false",
                    .. all.Select(setting => "--Topics:" + setting),
                ],
            }
        );
        builder.Logging.ClearProviders();
        return builder;
    }

    public static async Task<TestApp> StartAsync(AppPlan? plan = null)
    {
        plan ??= new AppPlan();
        var folder = new TempFolder();
        var log = new TestLog();
        var builder = CreateBuilder(folder, plan.Settings);
        builder.Logging.AddProvider(log);
        builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(folder.File("keys")));

        // Hubs of their own in this process turn the automatic default scheme off.
        builder.Services.AddAuthentication("Cookies").AddCookie();
        builder.Services.AddAuthorization();
        plan.Build(builder);
        plan.Allow(builder.AddTopics());

        var app = builder.Build();
        app.MapPost("/sign-in", SignInAsync).AllowAnonymous();
        plan.Map(app);
        try
        {
            await app.StartAsync();
            return new TestApp(app, plan, folder, log);
        }
        catch
        {
            await app.DisposeAsync();
            folder.Dispose();
            throw;
        }
    }

    /// <summary>Returns the header with the user's cookie.</summary>
    public async Task<string> SignInAsync(string id, int seconds = 3600)
    {
        var reply = await SendAsync("POST", $"/sign-in?id={Uri.EscapeDataString(id)}&seconds={seconds}");
        return "Cookie: " + reply.Header("Set-Cookie")!.Split(';')[0];
    }

    public Task StopAsync() => app.StopAsync();

    public async ValueTask DisposeAsync()
    {
        Dispose();
        Hub.Dispose();
        await app.StopAsync();
        await app.DisposeAsync();
        folder.Dispose();
    }

    private static Task SignInAsync(HttpContext context)
    {
        var id = context.Request.Query["id"].ToString();
        var seconds = int.Parse(context.Request.Query["seconds"]!, CultureInfo.InvariantCulture);
        Claim[] claims = [new(ClaimTypes.NameIdentifier, id), new(ClaimTypes.Name, $"Dr {id}")];
        var ticket = new AuthenticationProperties
        {
            ExpiresUtc = DateTimeOffset.UtcNow.AddSeconds(seconds),
            AllowRefresh = false,
        };
        return context.SignInAsync(new ClaimsPrincipal(new ClaimsIdentity(claims, "test")), ticket);
    }
}
