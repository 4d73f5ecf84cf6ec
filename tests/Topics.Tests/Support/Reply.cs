using System.Net;
using System.Text.Json;

namespace Topics.Tests.Support;

/// <summary>A whole response.</summary>
internal sealed record Reply(HttpStatusCode Status, string Body, HttpResponseMessage Response)
{
    public JsonElement Json => JsonElement.Parse(Body);

    public static async Task<Reply> ReadAsync(HttpResponseMessage response) =>
        new(response.StatusCode, await response.Content.ReadAsStringAsync().WaitAsync(Wait.Patience), response);

    public string? Header(string name) => Response.Header(name);

    public JsonElement Ok()
    {
        Assert.True(Status == HttpStatusCode.OK, $"{(int)Status}: {Body}");
        return Json;
    }

    /// <summary>Expects a problem, and returns its detail.</summary>
    public string Refused(int status, string code)
    {
        Assert.True((int)Status == status, $"Expected {status}, but got {(int)Status}: {Body}");
        Assert.Equal("application/problem+json", Header("Content-Type"));
        Assert.Equal(code, Json.Text("code"));
        Assert.NotEmpty(Json.Text("detail"));
        return Json.Text("detail");
    }
}

internal static class ReplyParts
{
    public static string Text(this JsonElement json, string property) => json.GetProperty(property).GetString()!;

    public static string? Header(this HttpResponseMessage response, string name) =>
        response.Headers.NonValidated.TryGetValues(name, out var values)
        || response.Content.Headers.NonValidated.TryGetValues(name, out values)
            ? values.ToString()
            : null;
}
