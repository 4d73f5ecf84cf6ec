using System.Net;
using System.Text;
using CsCheck;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Topics.Hosting.Access;
using static Topics.Tests.Support.TestTokens;

namespace Topics.Tests.Access;

public sealed class GrantTests
{
    [Fact]
    public async Task Every_route_has_an_access_rule_and_only_those_without_data_are_public()
    {
        await using var hub = await Hub.StartAsync(Setting);
        var routes = hub.Services.GetRequiredService<EndpointDataSource>().Endpoints.OfType<RouteEndpoint>().ToList();
        Assert.All(routes, route => Assert.NotNull(route.Metadata.GetMetadata<AccessRule>()));

        var guarded = routes.Where(route => route.Metadata.GetMetadata<AccessRule>()!.Need != Need.Nothing).ToList();
        static string Root(RouteEndpoint route) => route.RoutePattern.RawText!.Split('/')[1];
        Assert.Equal(
            ["close", "cluster", "history", "metrics", "presence", "publish", "revocations", "subscribe", "topics"],
            guarded.Select(Root).Distinct().Order()
        );
        Assert.Empty(routes.Except(guarded).Select(Root).Intersect(guarded.Select(Root)));
        foreach (var route in guarded)
        {
            var path = "/" + Root(route) + (route.RoutePattern.Parameters.Count > 0 ? "/t" : "");
            foreach (var method in route.Metadata.GetRequiredMetadata<HttpMethodMetadata>().HttpMethods)
            {
                var isBundle = path == "/subscribe";
                var body = isBundle ? """["t"]""" : """[{"topic":"t","data":"x"}]""";
                (await hub.SendAsync(method, path, body)).Refused(401, "token_required");

                var reply = await hub.SendAsync(method, path, body, Bearer("subscribe:other publish:other Admin"));
                if (isBundle)
                {
                    // A bundle refuses each part in a line of its own, and ends once it has no other.
                    Assert.Contains("grant_missing", reply.Body);
                }
                else
                {
                    reply.Refused(403, "grant_missing");
                }
            }
        }
    }

    [Fact]
    public async Task Grants_cover_exactly_their_topics_in_lists_and_batches_too()
    {
        await using var hub = await Hub.StartAsync(Setting, "Auth:PublicTopics=public/*");
        var (reader, writer) = (Bearer("subscribe:orders/* subscribe:ord*"), Bearer("publish:orders/cafe\u0301"));
        using var stream = await hub.SubscribeAsync("orders/caf%C3%A9,public/news", null, reader);
        foreach (
            var (path, missing) in new[]
            {
                ("orders", "orders"),
                ("orders2/1", "orders2/1"),
                ("orders/1,secret", "secret"),
            }
        )
        {
            Assert.Contains(
                $"subscribe:{missing}.",
                (await hub.SendAsync("GET", "/subscribe/" + path, null, reader)).Refused(403, "grant_missing")
            );
        }

        const string Batch = """[{"topic":"orders/café","data":"no"},{"topic":"orders/2","data":"no"}]""";
        Assert.Contains(
            "Item 1",
            (await hub.SendAsync("POST", "/publish", Batch, writer)).Refused(403, "grant_missing")
        );
        (await hub.SendAsync("POST", "/publish/orders/1", "no", reader)).Refused(403, "grant_missing");
        await hub.PublishAsync("orders/caf%C3%A9", "yes", writer);
        await stream.ExpectAsync("yes");

        using var anonymous = await hub.SubscribeAsync("public/news");
        (await hub.SendAsync("GET", "/subscribe/public/news,secret")).Refused(401, "token_required");
        (await hub.SendAsync("POST", "/publish/public/news", "no")).Refused(401, "token_required");
        Assert.Equal(HttpStatusCode.OK, (await hub.SendAsync("GET", "/metrics", null, Bearer("metrics"))).Status);
    }

    [Fact]
    public async Task No_spelling_of_a_name_gets_past_a_grant_that_its_normal_form_lacks()
    {
        await using var hub = await Hub.StartAsync(Setting);
        var writer = Bearer("publish:é/* publish:K");
        var spellings = Gen.OneOf(
                "%C3%A9",
                "e%CC%81",
                "e",
                "K",
                "%E2%84%AA",
                "k",
                "/",
                "/",
                "%2F",
                "%252F",
                "..",
                "%2E%2E",
                ".",
                "%5C",
                "%CC%81",
                "%EF%BC%8F",
                "%2C",
                "*",
                "secret"
            )
            .Array[1, 5]
            .Select(parts => string.Concat(parts));
        HashSet<string> accepted = [];
        foreach (var spelling in spellings.Cases(1500))
        {
            var reply = await hub.SendAsync("POST", "/publish/" + spelling, "x", writer);
            if (reply.Status == HttpStatusCode.OK)
            {
                var topic = reply.Json.Text("topic");
                Assert.Equal(Uri.UnescapeDataString(spelling).Normalize(NormalizationForm.FormC).TrimEnd('/'), topic);
                Assert.True(
                    topic == "K"
                        || (topic.StartsWith("é/", StringComparison.Ordinal) && !topic.Split('/').Contains("..")),
                    spelling
                );
                accepted.Add(topic);
            }
            else
            {
                Assert.True(
                    reply.Status is HttpStatusCode.BadRequest or HttpStatusCode.Forbidden,
                    $"{spelling}: {reply.Body}"
                );
            }
        }

        Assert.True(accepted.Count > 3, "some spellings were allowed");
        var stored = (await hub.GetAsync("/topics?limit=1000", Bearer("admin")))
            .GetProperty("topics")
            .EnumerateArray()
            .Select(name => name.GetString()!);
        Assert.Equal(accepted, stored.ToHashSet());
    }
}
