using System.Net;
using Microsoft.AspNetCore.Authentication.JwtBearer;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Topics.AspNetCore;

namespace Topics.Tests.Embedding;

public sealed class SignInTests
{
    private static readonly AppPlan OwnTopics = new() { Allow = AllowOwnTopics };

    [Fact]
    public async Task Without_a_callback_nothing_is_allowed()
    {
        await using var app = await TestApp.StartAsync(
            new() { Allow = _ => { }, Settings = ["Auth:AllowAnonymous=true"] }
        );
        var ann = await app.SignInAsync("ann");
        string[] requests =
        [
            "GET /subscribe/news",
            "GET /history/news",
            "GET /presence/news",
            "POST /publish/news",
            "POST /close/news",
            "GET /topics",
            "DELETE /topics/news",
            "PUT /revocations/bob",
            "GET /metrics",
        ];
        foreach (var words in requests.Select(request => request.Split(' ')))
        {
            (await app.Hub.SendAsync(words[0], words[1])).Refused(401, "token_required");
            var detail = (await app.Hub.SendAsync(words[0], words[1], null, ann)).Refused(403, "grant_missing");
            Assert.Contains("AllowUsers", detail);
        }

        var batch = new[] { new { topic = "news", data = "hello" } };
        (await app.Hub.SendAsync("POST", "/publish", batch)).Refused(401, "token_required");
    }

    [Fact]
    public async Task A_user_gets_the_grants_of_the_callback_and_a_visitor_only_public_topics()
    {
        await using var app = await TestApp.StartAsync(OwnTopics with { Settings = ["Auth:PublicTopics=news"] });
        var ann = await app.SignInAsync("ann");

        using var stream = await app.Hub.SubscribeAsync("users/ann/*,lobby,news", null, ann);
        await app.Hub.PublishAsync("users/ann/notes", "mine", ann);
        await stream.ExpectAsync("mine");

        (await app.Hub.SendAsync("GET", "/subscribe/users/bob/notes", null, ann)).Refused(403, "grant_missing");
        (await app.Hub.SendAsync("POST", "/publish/lobby", "hello", ann)).Refused(403, "grant_missing");
        (await app.Hub.SendAsync("GET", "/subscribe/lobby")).Refused(401, "token_required");
        Assert.Empty(await app.Hub.StoredAsync("news"));
    }

    [Fact]
    public async Task A_claim_cannot_widen_a_grant()
    {
        await using var app = await TestApp.StartAsync(OwnTopics);
        string[] ids = ["*", "a,admin", "a admin", "bob/notes", "bob/", "..", "", "{0}", "e\u0301"];
        foreach (var id in ids)
        {
            app.Log.Lines.Clear();
            var cookie = await app.SignInAsync(id);
            string[] paths = ["/history/users/bob/notes/1", "/history/users/a", "/history/users/%C3%A9/1", "/topics"];
            foreach (var path in paths)
            {
                (await app.Hub.SendAsync("GET", path, null, cookie)).Refused(403, "grant_missing");
            }

            Assert.Empty(await app.Hub.StoredAsync("lobby", cookie));
            Assert.True(app.Log.Has("The grant subscribe:users/{0}/* was left out"), id);
        }
    }

    [Fact]
    public async Task A_callback_may_wait_and_sees_the_request_and_services_of_the_app()
    {
        await using var app = await TestApp.StartAsync(
            new()
            {
                Build = builder => builder.Services.AddScoped(_ => new Rooms()),
                Map = app => app.MapGroup("/orgs/{org}").MapTopics("/events"),
                Prefix = "/orgs/acme/events",
                Allow = topics =>
                    topics.AllowUsers(
                        async (_, grants) =>
                        {
                            var context = grants.HttpContext;
                            var room = await context.RequestServices.GetRequiredService<Rooms>().FindAsync();
                            grants.Add($"subscribe:{context.Request.RouteValues["org"]}/room-{room:D3}");
                        }
                    ),
            }
        );
        var ann = await app.SignInAsync("ann");

        Assert.Empty(await app.Hub.StoredAsync("acme/room-007", ann));
        (await app.Hub.SendAsync("GET", "/history/other/room-007", null, ann)).Refused(403, "grant_missing");
    }

    [Fact]
    public async Task A_malformed_grant_fails_the_request_and_is_explained_in_the_log()
    {
        await using var app = await TestApp.StartAsync(
            new() { Allow = topics => topics.AllowAnyone(grants => grants.Add("subscribe:users/{id}")) }
        );

        (await app.Hub.SendAsync("GET", "/history/news")).Refused(500, "internal_error");
        Assert.True(app.Log.Has("'subscribe:users/{id}' is not a grant"));
    }

    [Fact]
    public async Task A_grant_that_was_joined_from_strings_counts_only_if_it_is_called_trusted()
    {
        static void Grant(TopicGrants grants)
        {
            Action<string> add = grants.UserId == "trusted" ? grants.AddTrusted : grants.Add;
            add("subscribe:users/" + grants.UserId);
        }

        await using var app = await TestApp.StartAsync(new() { Allow = topics => topics.AllowAnyone(Grant) });
        var star = await app.SignInAsync("*");

        (await app.Hub.SendAsync("GET", "/history/users/bob", null, star)).Refused(500, "internal_error");
        Assert.True(app.Log.Has("or use AddTrusted"));
        Assert.Empty(await app.Hub.StoredAsync("users/trusted", await app.SignInAsync("trusted")));
    }

    [Fact]
    public async Task A_stream_ends_when_the_sign_in_expires()
    {
        await using var app = await TestApp.StartAsync(OwnTopics);

        using var stream = await app.Hub.SubscribeAsync("lobby", null, await app.SignInAsync("ann", seconds: 5));

        await stream.ExpectFarewellAsync("token-expired");
    }

    [Fact]
    public async Task The_user_counts_for_presence_quotas_and_revocation()
    {
        await using var app = await TestApp.StartAsync(
            OwnTopics with
            {
                Settings = ["Presence:Topics=lobby", "Presence:Claims=name", "Limits:MaxStreamsPerUser=1"],
            }
        );
        var ann = await app.SignInAsync("ann");
        var root = await app.SignInAsync("root");

        using var stream = await app.Hub.SubscribeAsync("lobby?as=bob", null, ann);
        await Wait.UntilAsync(
            async () =>
                (await app.Hub.GetAsync("/presence/lobby", ann)).GetProperty("members").GetRawText()
                == """[{"user":"ann","info":{"name":"Dr ann"}}]""",
            "Ann is the only member"
        );
        (await app.Hub.SendAsync("GET", "/subscribe/lobby?format=ndjson", null, ann)).Refused(503, "overloaded");

        (await app.Hub.SendAsync("PUT", "/revocations/ann", null, root)).Ok();
        await stream.ExpectFarewellAsync("revoked");
        (await app.Hub.SendAsync("GET", "/history/lobby", null, ann)).Refused(401, "token_revoked");
        Assert.Empty(await app.Hub.StoredAsync("lobby", await app.SignInAsync("ann")));
    }

    [Fact]
    public async Task A_revoked_user_can_sign_in_again_under_a_policy_that_names_its_schemes()
    {
        var policy = new AuthorizeAttribute { AuthenticationSchemes = "Cookies" };
        await using var app = await TestApp.StartAsync(
            OwnTopics with
            {
                Map = web => web.MapTopics("/events").RequireAuthorization(policy),
            }
        );
        var ann = await app.SignInAsync("ann");

        (await app.Hub.SendAsync("PUT", "/revocations/ann", null, await app.SignInAsync("root"))).Ok();

        await Wait.UntilAsync(
            async () =>
                (await app.Hub.SendAsync("GET", "/history/lobby", null, ann)).Status == HttpStatusCode.Unauthorized,
            "the old sign-in is refused"
        );
        Assert.Empty(await app.Hub.StoredAsync("lobby", await app.SignInAsync("ann")));
    }

    [Fact]
    public async Task With_a_key_the_tokens_of_the_hub_work_beside_the_sign_in()
    {
        await using var app = await TestApp.StartAsync(OwnTopics with { Settings = [TestTokens.Setting] });
        var ann = await app.SignInAsync("ann");

        await app.Hub.PublishAsync("lobby", "hello", TestTokens.Bearer("publish:lobby"));
        var metrics = await app.Hub.SendAsync("GET", "/metrics", null, TestTokens.Bearer("metrics"));
        var forged = TestTokens.Bearer("admin", TestTokens.Secret("another-key-that-is-long-enough-too"));

        Assert.Equal(["hello"], await app.Hub.StoredAsync("lobby", ann));
        Assert.Equal(HttpStatusCode.OK, metrics.Status);
        Assert.Contains("topics_published", metrics.Body);
        (await app.Hub.SendAsync("GET", "/topics", null, forged)).Refused(401, "token_invalid");
    }

    [Fact]
    public async Task A_bearer_token_of_the_app_signs_in_until_it_expires_whatever_key_the_hub_has()
    {
        var signer = TestTokens.Secret("the-key-of-the-app-which-is-not-the-hubs");
        void Configure(JwtBearerOptions options)
        {
            options.TokenValidationParameters.IssuerSigningKey = signer.Key;
            options.TokenValidationParameters.ValidIssuer = "app";
            options.TokenValidationParameters.ValidAudience = "app";
        }

        await using var app = await TestApp.StartAsync(
            OwnTopics with
            {
                Settings = [TestTokens.Setting],
                Build = builder => builder.Services.AddAuthentication("Bearer").AddJwtBearer(Configure),
            }
        );
        await app.Hub.PublishAsync("lobby", "from a back end", TestTokens.Bearer("publish:lobby"));
        var expires = DateTimeOffset.UtcNow.AddSeconds(10).ToUnixTimeSeconds();
        var ann = TestTokens.Bearer("admin", signer, ("sub", "ann"), ("iss", "app"), ("aud", "app"), ("exp", expires));

        using var stream = await app.Hub.SubscribeAsync("users/ann/*", null, ann);
        (await app.Hub.SendAsync("GET", "/publish/users/ann/notes?message=mine", null, ann)).Ok();

        await stream.ExpectAsync("mine");
        (await app.Hub.SendAsync("GET", "/topics", null, ann)).Refused(403, "grant_missing");
        await stream.ExpectFarewellAsync("token-expired");

        // The app's handler still takes the token, for five minutes.
        await Wait.UntilAsync(() => DateTimeOffset.UtcNow.ToUnixTimeSeconds() >= expires, "the token has expired");
        (await app.Hub.SendAsync("GET", "/subscribe/users/ann/*", null, ann)).Refused(401, "token_expired");
    }

    private static void AllowOwnTopics(TopicsBuilder topics) =>
        topics.AllowUsers(
            (_, grants) =>
            {
                grants.Add("subscribe:lobby");
                grants.Add($"subscribe:users/{grants.UserId}");
                grants.Add($"subscribe:users/{grants.UserId}/*");
                grants.Add($"publish:users/{grants.UserId}/*");
                if (grants.UserId == "root")
                {
                    grants.Add("admin");
                }
            }
        );

    private sealed class Rooms
    {
        private readonly int _room = 7;

        public async Task<int> FindAsync()
        {
            await Task.Yield();
            return _room;
        }
    }
}
