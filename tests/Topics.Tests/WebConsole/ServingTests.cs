using System.Net;

namespace Topics.Tests.WebConsole;

public sealed class ServingTests
{
    [Fact]
    public async Task The_files_need_no_token_and_carry_a_strict_policy()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        foreach (
            var (path, type) in new[]
            {
                ("/", "text/html"),
                ("/console/main.js", "text/javascript"),
                ("/console/theme.css", "text/css"),
                ("/console/icon.svg", "image/svg+xml"),
            }
        )
        {
            var reply = await hub.SendAsync("GET", path);
            Assert.Equal(
                (HttpStatusCode.OK, type, "nosniff"),
                (
                    reply.Status,
                    reply.Response.Content.Headers.ContentType?.MediaType,
                    reply.Header("X-Content-Type-Options")
                )
            );
            Assert.StartsWith("default-src 'none';", reply.Header("Content-Security-Policy"), StringComparison.Ordinal);
            Assert.DoesNotMatch(@"unsafe|\*|:", reply.Header("Content-Security-Policy"));
            Assert.Equal(
                HttpStatusCode.NotModified,
                (await hub.SendAsync("GET", path, null, "If-None-Match: " + reply.Header("ETag"))).Status
            );
            Assert.Equal(reply.Header("Content-Length"), (await hub.SendAsync("HEAD", path)).Header("Content-Length"));
        }
    }

    [Fact]
    public async Task Other_paths_and_methods_stay_problems()
    {
        await using var hub = await Hub.StartAsync();
        foreach (
            var path in new[]
            {
                "/nothing",
                "/index.html",
                "/console",
                "/console/nothing.js",
                "/console/index.html",
                "/console/a/main.js",
            }
        )
        {
            (await hub.SendAsync("GET", path)).Refused(404, "not_found");
        }

        (await hub.SendAsync("POST", "/", "hello")).Refused(405, "method_not_allowed");
    }
}
