namespace Topics.Tests.Examples;

internal static class HubOutages
{
    /// <summary>Stops the hub gracefully, and waits until it has gone.</summary>
    public static async Task StopAsync(this HubProcess hub)
    {
        hub.Process.Terminate();
        await hub.Process.ExitAsync();
    }
}
