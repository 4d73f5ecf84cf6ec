using System.Text.RegularExpressions;

namespace Topics.Tests.Deployment;

public sealed partial class AlertRuleTests
{
    private static readonly string Rules = Manifests.PathOf("deploy/prometheus/alerts.yml");

    [Fact]
    public Task The_rules_are_valid() => RunPromtoolAsync("check", "rules", Rules);

    [Fact]
    public Task The_rules_pass_their_unit_tests() =>
        RunPromtoolAsync("test", "rules", Manifests.PathOf("deploy/prometheus/alerts.test.yml"));

    [Fact]
    public async Task A_hub_on_Redis_reports_each_metric_that_the_rules_name()
    {
        var metrics = await MetricsInRulesAsync();
        using var redis = await RedisServer.StartAsync();
        using var hub = await HubProcess.ServeAsync(redis.NodeSettings());

        var reported = (await hub.SendAsync("GET", "/metrics")).Body;

        // A new store with no replicas has nothing to tell, so each must be there with the value 0.
        Assert.NotEmpty(metrics);
        Assert.All(metrics, metric => Assert.Matches($@"(?m)^{metric}(\{{.*\}})? 0( |$)", reported));
    }

    private static async Task<string[]> MetricsInRulesAsync()
    {
        var file = Assert.Single(await Manifests.ReadAsync(Rules));
        var rules = file.At("groups").Items().SelectMany(group => group.At("rules").Items());
        var names = rules.SelectMany(rule => MetricName().Matches(rule.Text("expr")));
        return [.. names.Select(name => name.Value).Distinct()];
    }

    private static async Task RunPromtoolAsync(params string[] arguments)
    {
        using var promtool = new ChildProcess([Machine.Require("promtool", "prometheus"), .. arguments]);
        Assert.True(await promtool.ExitAsync() == 0, promtool.Output + promtool.Errors);
    }

    [GeneratedRegex(@"\btopics_\w+")]
    private static partial Regex MetricName();
}
