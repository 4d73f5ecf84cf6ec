using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;

namespace Topics.Tests.Embedding;

public sealed class CrossSiteTests
{
    private const string Front = "https://front.example";

    private static readonly AppPlan Plan = new()
    {
        Allow = topics => topics.AllowUsers((_, grants) => grants.Add("admin")),
    };

    [Theory]
    [InlineData("")]
    [InlineData("*")]
    public async Task Only_the_pages_of_the_app_write_with_its_cookie(string origins)
    {
        await using var app = await TestApp.StartAsync(Plan with { Settings = ["Cors:Origins=" + origins] });
        var ann = await app.SignInAsync("ann");

        await app.Hub.PublishAsync("news", "own page", ann, "Origin: " + app.Url);
        foreach (var origin in new[] { "https://other.example", "http://localhost:5173", "null" })
        {
            await ExpectRefusedAsync(app, "POST", "/publish/news", ann, "Origin: " + origin);
            await ExpectRefusedAsync(app, "POST", "/publish/news", ann, "Origin: " + origin, "Authorization: Bearer x");
            await ExpectRefusedAsync(app, "DELETE", "/topics/news", ann, "Origin: " + origin);
            var read = await app.Hub.SendAsync("GET", "/history/news", null, ann, "Origin: " + origin);
            Assert.Null(read.Header("Access-Control-Allow-Credentials"));
        }

        await ExpectRefusedAsync(app, "GET", "/publish/news?message=link", ann);
        await ExpectRefusedAsync(app, "GET", "/publish/news?message=image", ann, "Sec-Fetch-Site: same-origin");
        Assert.Equal(["own page"], await app.Hub.StoredAsync("news", ann));
    }

    [Fact]
    public async Task An_origin_in_the_settings_may_use_the_cookie()
    {
        await using var app = await TestApp.StartAsync(Plan with { Settings = ["Cors:Origins=" + Front] });

        await ExpectAllowedAsync(app);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task So_may_one_that_RequireCors_allows_with_credentials(bool byName)
    {
        void Map(WebApplication app)
        {
            app.UseCors();
            var hub = app.MapTopics("/events");
            if (byName)
            {
                hub.RequireCors("front");
                return;
            }

            hub.RequireCors(policy => policy.WithOrigins(Front).AllowAnyMethod().AllowCredentials());
        }

        await using var app = await TestApp.StartAsync(Plan with { Build = AddPolicies, Map = Map });

        await ExpectAllowedAsync(app);
        var ann = await app.SignInAsync("ann");
        await ExpectRefusedAsync(app, "POST", "/publish/news", ann, "Origin: https://other.example");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_policy_for_any_origin_or_for_the_whole_app_lets_no_cookie_write(bool forWholeApp)
    {
        void Map(WebApplication app)
        {
            if (forWholeApp)
            {
                app.UseCors("front");
                app.MapTopics("/events");
                return;
            }

            app.UseCors();
            app.MapTopics("/events").RequireCors(policy => policy.AllowAnyOrigin());
        }

        await using var app = await TestApp.StartAsync(Plan with { Build = AddPolicies, Map = Map });

        await ExpectRefusedAsync(app, "POST", "/publish/news", await app.SignInAsync("ann"), "Origin: " + Front);
    }

    private static void AddPolicies(WebApplicationBuilder builder) =>
        builder.Services.AddCors(cors =>
            cors.AddPolicy("front", policy => policy.WithOrigins(Front).AllowAnyMethod().AllowCredentials())
        );

    private static async Task ExpectRefusedAsync(TestApp app, string method, string path, params string[] headers) =>
        (await app.Hub.SendAsync(method, path, null, headers)).Refused(403, "origin_not_allowed");

    private static async Task ExpectAllowedAsync(TestApp app)
    {
        const string Origin = "Origin: " + Front;
        var ann = await app.SignInAsync("ann");
        var ask = await app.Hub.SendAsync("OPTIONS", "/publish/a", null, Origin, "Access-Control-Request-Method: PUT");
        var write = await app.Hub.SendAsync("PUT", "/publish/a", "hello", Origin, ann);

        Assert.Equal(HttpStatusCode.NoContent, ask.Status);
        Assert.Equal(Front, ask.Header("Access-Control-Allow-Origin"));
        write.Ok();
        Assert.Equal(Front, write.Header("Access-Control-Allow-Origin"));
        Assert.Equal("true", write.Header("Access-Control-Allow-Credentials"));
    }
}
