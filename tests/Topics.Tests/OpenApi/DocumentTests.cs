using System.Text.Json;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.OpenApi;

namespace Topics.Tests.OpenApi;

public sealed class DocumentTests
{
    [Fact]
    public async Task It_describes_exactly_the_routes_that_are_mapped()
    {
        await using var hub = await Hub.StartAsync();
        var mapped =
            from route in hub.Services.GetRequiredService<EndpointDataSource>().Endpoints.Cast<RouteEndpoint>()
            from method in route.Metadata.GetMetadata<IHttpMethodMetadata>()?.HttpMethods ?? ["ANY"]
            select $"{method} /{route.RoutePattern.RawText!.Replace("*", "", StringComparison.Ordinal).Trim('/')}";
        var described = Operations(await hub.GetAsync("/openapi.json"))
            .Select(operation => $"{operation.Method} {operation.Path}");
        Assert.Equal(mapped.Order(), described.Order());
    }

    [Fact]
    public async Task It_reads_back_without_errors_and_its_references_resolve()
    {
        await using var hub = await Hub.StartAsync();
        var document = await hub.GetAsync("/openapi.json");
        var diagnostic = OpenApiDocument.Parse(document.GetRawText(), "json").Diagnostic!;
        Assert.Empty(diagnostic.Errors.Concat(diagnostic.Warnings));
        Assert.Distinct(Operations(document).Select(operation => operation.Json.Text("operationId")));

        var referred = document
            .GetRawText()
            .Split("\"#/components/schemas/")
            .Skip(1)
            .Select(rest => rest[..rest.IndexOf('"')]);
        Assert.Equal(
            document
                .GetProperty("components")
                .GetProperty("schemas")
                .EnumerateObject()
                .Select(schema => schema.Name)
                .Order(),
            referred.Distinct().Order()
        );
    }

    [Fact]
    public async Task An_operation_names_security_if_and_only_if_it_asks_for_a_token()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        foreach (var (method, path, operation) in Operations(await hub.GetAsync("/openapi.json")))
        {
            var reply = await hub.SendAsync(method, WithExamples(path, operation));
            var bearer =
                operation.TryGetProperty("security", out var security) && security[0].TryGetProperty("bearer", out _);
            Assert.Equal((method, path, bearer ? 401 : 200), (method, path, (int)reply.Status));
        }
    }

    [Fact]
    public async Task Real_replies_fit_their_descriptions()
    {
        await using var hub = await Hub.StartAsync();
        var document = await hub.GetAsync("/openapi.json");
        async Task CheckAsync(
            int status,
            string method,
            string path,
            string query = "",
            string? body = null,
            params string[] headers
        )
        {
            var operation = Operations(document)
                .Single(operation => (operation.Method, operation.Path) == (method, path))
                .Json;
            var reply = await hub.SendAsync(
                method,
                WithExamples(path, operation).Replace("news,", "", StringComparison.Ordinal) + query,
                body ?? ExampleBody(operation),
                headers
            );
            Assert.Equal((method, path, status), (method, path, (int)reply.Status));
            var schema = operation
                .GetProperty("responses")
                .GetProperty($"{status}")
                .GetProperty("content")
                .GetProperty(reply.Response.Content.Headers.ContentType!.MediaType!)
                .GetProperty("schema");
            Assert.All(reply.Body.Trim().Split('\n'), line => AssertFits(document, schema, JsonElement.Parse(line)));
        }

        await CheckAsync(200, "GET", "/topics/{topic}");
        await CheckAsync(200, "POST", "/publish/{topic}", "", "once", "Idempotency-Key: k");
        await CheckAsync(200, "POST", "/publish/{topic}", "", "once", "Idempotency-Key: k");
        await CheckAsync(422, "POST", "/publish/{topic}", "", "other", "Idempotency-Key: k");
        await CheckAsync(200, "PUT", "/publish/{topic}", "?split=lines", "a\nb");
        await CheckAsync(200, "PUT", "/publish/{topic}", "?split=lines", "");
        await CheckAsync(200, "GET", "/publish/{topic}", "?message=hi");
        await CheckAsync(200, "POST", "/publish");
        await CheckAsync(400, "POST", "/publish", "", """[{"topic":"*","data":1}]""");
        await CheckAsync(200, "PUT", "/topics/{topic}");
        await CheckAsync(200, "GET", "/topics");
        await CheckAsync(200, "GET", "/cluster");
        await CheckAsync(200, "GET", "/topics", "?limit=1");
        await CheckAsync(200, "POST", "/close/{topic}");
        await CheckAsync(207, "POST", "/publish");
        await CheckAsync(409, "POST", "/publish/{topic}");
        await CheckAsync(200, "GET", "/history/{topic}");
        await CheckAsync(200, "GET", "/subscribe/{topics}", "?since=all&format=ndjson");
        await CheckAsync(406, "GET", "/subscribe/{topics}", "", null, "Accept: image/png");
    }

    private static IEnumerable<(string Method, string Path, JsonElement Json)> Operations(JsonElement document) =>
        from path in document.GetProperty("paths").EnumerateObject()
        from operation in path.Value.EnumerateObject()
        select (operation.Name.ToUpperInvariant(), path.Name, operation.Value);

    private static string WithExamples(string path, JsonElement operation) =>
        !path.Contains('{')
            ? path
            : path[..path.IndexOf('{')]
                + operation
                    .GetProperty("parameters")
                    .EnumerateArray()
                    .Single(parameter => parameter.Text("in") == "path")
                    .Text("example");

    private static string? ExampleBody(JsonElement operation) =>
        operation.TryGetProperty("requestBody", out var body)
            ? body.GetProperty("content").GetProperty("application/json").GetProperty("example").GetRawText()
            : null;

    // Stricter than JSON Schema: a field that the schema does not name fails too.
    private static void AssertFits(JsonElement document, JsonElement schema, JsonElement value)
    {
        schema = schema.TryGetProperty("$ref", out var target)
            ? target.GetString()!.Split('/')[1..].Aggregate(document, (parent, name) => parent.GetProperty(name))
            : schema;
        var type = value.ValueKind switch
        {
            JsonValueKind.True or JsonValueKind.False => "boolean",
            JsonValueKind.Number => "integer",
            var kind => kind.ToString().ToLowerInvariant(),
        };
        Assert.Contains($"\"{type}\"", schema.GetProperty("type").GetRawText(), StringComparison.Ordinal);
        if (type == "array")
        {
            Assert.All(value.EnumerateArray(), item => AssertFits(document, schema.GetProperty("items"), item));
        }
        else if (type == "object")
        {
            Assert.Subset(
                value.EnumerateObject().Select(field => field.Name).ToHashSet(),
                schema.GetProperty("required").EnumerateArray().Select(name => name.GetString()!).ToHashSet()
            );
            Assert.All(value.EnumerateObject(), field =>
                AssertFits(document, schema.GetProperty("properties").GetProperty(field.Name), field.Value)
            );
        }
    }
}
