using Microsoft.AspNetCore.SignalR;

namespace SignalRPeer;

/// <summary>Puts each connection in the group that its query names, and then tells it so.</summary>
internal sealed class EventsHub : Hub
{
    public override async Task OnConnectedAsync()
    {
        var topic = Context.GetHttpContext()!.Request.Query["topic"].ToString();
        await Groups.AddToGroupAsync(Context.ConnectionId, topic);
        await Clients.Caller.SendAsync("open");
    }
}
