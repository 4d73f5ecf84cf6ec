namespace Topics.Grains.Calls;

/// <summary>Ways to await that come back to the grain's scheduler.</summary>
internal static class InGrain
{
    public const ConfigureAwaitOptions IgnoringFailure =
        ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext;
}
