using Topics.Tests.Examples;

namespace Topics.Tests.JavaScript;

public sealed class ReactHookTests
{
    private const string App = """
        import { StrictMode, useState } from "react";
        import { hydrateRoot } from "react-dom/client";
        import { renderToString } from "react-dom/server";
        import { usePresence, useTopic } from "topics-client/react";

        function Room() {
          const [topic, setTopic] = useState("rooms/1");
          const [label, setLabel] = useState("first");
          Object.assign(window, { setTopic, setLabel });
          const onEvent = event => heard.push(`${label} ${event.data}`);
          const { events, status } = useTopic(hub, topic && [topic], { since: "all", keep: label === "first" ? Infinity : 3, onEvent });
          const { members } = usePresence(hub, topic);
          renders.push(...events.map(event => event.topic === topic));
          return <p>{`${label} ${status} [${events.map(event => event.data)}] [${members.map(member => member.user)}]`}</p>;
        }

        Object.assign(window, { heard: [], renders: [], errors: [] });
        const app = <StrictMode><Room /></StrictMode>;
        document.body.innerHTML = window.onServer = renderToString(app);
        hydrateRoot(document.body, app, { onRecoverableError: error => errors.push(error.message) });
        """;

    [Fact]
    public async Task The_hooks_hydrate_and_follow_their_arguments_under_StrictMode()
    {
        await using var browser = await Chromium.StartAsync();
        await using var hub = await Hub.StartAsync("Presence:Topics=rooms/*");
        await hub.PublishNumbersAsync("rooms/1", 2);
        await hub.PublishAsync("rooms/2", "elsewhere");
        var page = (await Tab.OpenAsync(await browser.NewProfileAsync(), hub.Url, "{ as: 'ann' }")).Page;

        await page.AddScriptTagAsync(new() { Content = await BuildAsync() });
        await page.ShowsAsync("p", "first open [0,1] [ann]");
        Assert.Equal("<p>first connecting [] []</p>", await page.EvaluateAsync<string>("onServer"));

        await page.EvaluateAsync("setLabel('second')");
        await page.ShowsAsync("p", "second open [0,1] [ann]");
        await hub.PublishNumbersAsync("rooms/1", 2, from: 2);
        await page.ShowsAsync("p", "second open [1,2,3] [ann]");
        Assert.Equal(["first 0", "first 1", "second 2", "second 3"], await page.EvaluateAsync<string[]>("heard"));

        await page.EvaluateAsync("setTopic('rooms/2')");
        await page.ShowsAsync("p", "second open [elsewhere] [ann]");
        await page.EvaluateAsync("setTopic(null)");
        await Wait.UntilAsync(async () => await hub.SubscribersAsync("rooms/2") == 0, "the hooks have let go");
        Assert.DoesNotContain(false, await page.EvaluateAsync<bool[]>("renders"));
        Assert.Empty(await page.EvaluateAsync<string[]>("errors"));
    }

    // React and the bundler are among the examples' packages.
    private static async Task<string> BuildAsync()
    {
        Example.RequirePackages();
        var packages = Path.Combine(Example.Folder, "node_modules");
        using var folder = new TempFolder();
        await File.WriteAllTextAsync(folder.File("app.jsx"), App);
        using var esbuild = new ChildProcess(
            [
                Path.Combine(packages, ".bin", "esbuild"),
                folder.File("app.jsx"),
                "--bundle",
                "--jsx=automatic",
                $"--alias:topics-client/react={Path.Combine(Node.Package, "react.js")}",
            ],
            [KeyValuePair.Create("NODE_PATH", packages)]
        );
        await Node.SucceedsAsync(esbuild);
        return esbuild.Output;
    }
}
