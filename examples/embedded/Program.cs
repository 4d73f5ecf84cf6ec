using System.Security.Claims;
using Microsoft.AspNetCore.Authentication;
using Topics.AspNetCore;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddAuthentication().AddCookie();
builder.Services.AddAuthorization();

// Users only read. All that they say goes through the app, which knows who they are.
builder
    .AddTopics()
    .AllowUsers(
        (user, grants) =>
        {
            grants.Add("subscribe:chat");
            grants.Add($"subscribe:users/{user.Identity?.Name}/*");
        }
    );

var app = builder.Build();
app.UseFileServer();
app.MapTopics("/events");

// Anyone may be anyone here. A real app has a password or an identity provider in this place.
app.MapPost("/sign-in", async (SignIn form, HttpContext context) =>
{
    if (!IsName(form.Name))
    {
        return Results.BadRequest("A name is 1 to 20 letters and digits.");
    }

    var identity = new ClaimsIdentity([new Claim(ClaimTypes.Name, form.Name)], authenticationType: "name");
    await context.SignInAsync(new ClaimsPrincipal(identity));
    return Results.NoContent();
});

var signedIn = app.MapGroup("").RequireAuthorization();
signedIn.MapGet("/me", (ClaimsPrincipal user) => new { user.Identity!.Name });
signedIn.MapPost("/messages", async (Draft draft, ClaimsPrincipal user, ITopicPublisher topics) =>
{
    var message = new Message(user.Identity!.Name!, draft.Text);
    await topics.PublishJsonAsync("chat", message);

    var mentioned = message.Text.Split(' ').Where(word => word.StartsWith('@')).Select(word => word[1..]);
    foreach (var name in mentioned.Where(IsName).Distinct())
    {
        await topics.PublishJsonAsync($"users/{name}/mentions", message);
    }

    return Results.NoContent();
});

app.Run();

static bool IsName(string name) => name.Length is > 0 and <= 20 && name.All(char.IsAsciiLetterOrDigit);

internal sealed record SignIn(string Name);

internal sealed record Draft(string Text);

internal sealed record Message(string From, string Text);
